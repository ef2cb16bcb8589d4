//! Which authorities downloads and stores trust.

use std::env;

use rustls_pki_types::CertificateDer;

/// Those that `SSL_CERT_FILE` and `SSL_CERT_DIR` name, else the system's. A bare container has none, and gets Mozilla's.
///
/// `None` where the system has to judge a certificate itself, as Windows fetches a root only when it meets one.
pub fn trusted_roots() -> Option<Vec<CertificateDer<'static>>> {
    let is_named = ["SSL_CERT_FILE", "SSL_CERT_DIR"].iter().any(|name| env::var_os(name).is_some());
    if cfg!(any(windows, target_vendor = "apple")) && !is_named {
        return None;
    }
    let system = rustls_native_certs::load_native_certs();
    system.errors.iter().for_each(|error| log::warn!("{error}"));
    Some(if system.certs.is_empty() {
        webpki_root_certs::TLS_SERVER_ROOT_CERTS.to_vec()
    } else {
        system.certs
    })
}
