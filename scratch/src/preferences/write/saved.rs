//! How `save_preferences!` learns, where it is called, whether its value's type also loads.
//!
//! `Saved` dereferences to `Other`, and the compiler takes the first method that applies.

use std::ops::Deref;

use serde_core::{Deserialize, Serialize};

use super::calls::save_preferences;
use super::reloading::reload;
use super::scope::Scope;
use super::typed::save;
use crate::preferences::serde::ser;
use crate::preferences::snapshot::Preferences;
use crate::{Package, Result};

/// The argument of `save_preferences!`.
pub struct Saved<'a, T: ?Sized>(Other<'a, T>);
pub struct Other<'a, T: ?Sized>(&'a T);

impl<'a, T: ?Sized> Saved<'a, T> {
    pub fn new(value: &'a T) -> Self {
        Self(Other(value))
    }
}

impl<'a, T: ?Sized> Saved<'a, &T> {
    pub fn referent(&self) -> Saved<'a, T> {
        Saved::new(*self.0.0)
    }
}

impl<'a, T: ?Sized> Saved<'a, &mut T> {
    pub fn referent(&self) -> Saved<'a, T> {
        Saved::new(&**self.0.0)
    }
}

// Not `DeserializeOwned`: the compiler would choose this for a type that borrows, and then refuse it.
impl<'de, T: Serialize + Deserialize<'de>> Saved<'_, T> {
    pub fn save(&self, package: &Package, scope: Scope) -> Result<()> {
        save(package, scope, &ser::to_root(self.0.0)?, Some(reload::<T>))
    }
}

impl Saved<'_, Preferences> {
    pub fn save(&self, package: &Package, scope: Scope) -> Result<()> {
        save(package, scope, &ser::to_root(self.0.0)?, Some(|_, table| Ok(table.clone().into())))
    }
}

impl<'a, T: ?Sized> Other<'a, T> {
    pub fn referent(&self) -> Saved<'a, T> {
        Saved::new(self.0)
    }

    pub fn save(&self, package: &Package, scope: Scope) -> Result<()>
    where
        T: Serialize,
    {
        save_preferences(package, scope, self.0)
    }
}

impl<'a, T: ?Sized> Deref for Saved<'a, T> {
    type Target = Other<'a, T>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}
