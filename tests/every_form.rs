//! Each right form of each macro compiles without a warning, and runs.

#![deny(warnings)]

use std::collections::BTreeMap;

use scratch::*;

const ME: Package = package!();
static NAME: &str = package!().name();

macro_rules! wrapped {
    ($key:expr, $precision:ident) => {
        get_scratch!($key, version = $precision)
    };
}

fn generic<K: AsRef<str>>(key: K) -> Result<(Space, Space)> {
    Ok((get_scratch!(key)?, get_scratch!("generic")?))
}

#[test]
fn every_right_form_compiles_and_runs() -> Result<()> {
    Context::temporary()?.run(|| {
        const SITE: &str = "mine";
        let (version, scope) = (String::from("v"), Scope::Local);
        assert_eq!((ME.name(), NAME), (env!("CARGO_PKG_NAME"), env!("CARGO_PKG_NAME")));
        assert_eq!(get_scratch!(SITE,)?, get_scratch!(r"mine")?);
        assert_eq!(get_scratch!(concat!("a", "b"))?, get_scratch!("a".to_owned() + "b")?);
        assert_eq!(get_scratch!(version)?, generic(&version)?.0);
        assert_eq!(
            wrapped!("w", minor)?,
            get_scratch!("w", namespace = Package::named(NAME)?, version = minor,)?
        );
        delete_scratch!(version, namespace = &ME)?;
        clear_scratchspaces!()?;

        save_preferences!(&BTreeMap::<String, u8>::new(), scope = scope,)?;
        set_preference!(version, scope == Scope::Local, scope = scope)?;
        set_preference!(r#"hosts."a.b""#, None::<u8>)?;
        let doubled = modify_preferences!(
            |prefs: &mut Preferences| -> Result<usize> { Ok(prefs.len() * 2) },
            scope = scope
        )?;
        assert_eq!((doubled, load_preferences!(BTreeMap<String, bool>,)?[&version]), (2, true));
        delete_preference!(format!("{version}.x"))?;
        clear_preferences!(scope = Scope::Auto)
    })
}
