//! Connections, plain and secure, on which no wait is longer than the time-out.

use std::io::{self, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use rustls::pki_types::ServerName;
use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};

use crate::artifacts::types::url::Address;

/// How long one of a host's addresses may hold up the next, as where IPv6 leads nowhere.
const PATIENCE_PER_ADDRESS: Duration = Duration::from_secs(5);

pub(super) trait ReadWrite: Read + Write {}

impl<T: Read + Write> ReadWrite for T {}

pub(super) type Connection = Box<dyn ReadWrite>;

pub(super) fn open(address: &Address, timeout: Duration) -> io::Result<Connection> {
    let mut outcome = Err(io::Error::other("the host has no address"));
    let mut candidates = (address.host(), address.port()).to_socket_addrs()?.peekable();
    while let Some(candidate) = candidates.next().filter(|_| outcome.is_err()) {
        let patience = if candidates.peek().is_some() { timeout.min(PATIENCE_PER_ADDRESS) } else { timeout };
        outcome = TcpStream::connect_timeout(&candidate, patience);
    }
    let stream = outcome?;
    stream.set_read_timeout(Some(timeout))?;
    stream.set_write_timeout(Some(timeout))?;
    stream.set_nodelay(true)?;
    if address.is_secure() { secure(Box::new(stream), address) } else { Ok(Box::new(stream)) }
}

/// Speaks TLS with the server of `address` over `connection`, which may be a proxy's tunnel.
pub(super) fn secure(connection: Connection, address: &Address) -> io::Result<Connection> {
    let name = ServerName::try_from(address.host().to_owned()).map_err(invalid)?;
    let session = ClientConnection::new(settings().map_err(invalid)?, name).map_err(invalid)?;
    Ok(Box::new(StreamOwned::new(session, connection)))
}

/// Puts a time-out or an early end into a user's words.
pub(super) fn explained(cause: io::Error, timeout: Duration) -> io::Error {
    match cause.kind() {
        io::ErrorKind::TimedOut | io::ErrorKind::WouldBlock => {
            io::Error::other(format!("timed out after {timeout:?} (SCRATCH_DOWNLOAD_TIMEOUT)"))
        }
        io::ErrorKind::UnexpectedEof => io::Error::other("the server closed the connection"),
        _ => cause,
    }
}

/// A failure that trying again would not mend.
pub(super) fn invalid(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause)
}

/// Trusts what the system trusts, which includes a company's own authority. A bare container has
/// no such list, and gets Mozilla's.
fn settings() -> Result<Arc<ClientConfig>, rustls::Error> {
    static SETTINGS: OnceLock<Result<Arc<ClientConfig>, rustls::Error>> = OnceLock::new();
    let load = || {
        let system = rustls_native_certs::load_native_certs();
        system.errors.iter().for_each(|error| log::warn!("{error}"));
        let mut roots = RootCertStore::empty();
        if system.certs.is_empty() {
            roots.extend(webpki_roots::TLS_SERVER_ROOTS.iter().cloned());
        }
        roots.add_parsable_certificates(system.certs);
        // Deprecated for its lack of post-quantum key exchange. The alternative is a far larger C
        // build for every user, and what is downloaded is pinned by its checksum anyway.
        #[allow(deprecated)]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let builder = ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
        Ok(Arc::new(builder.with_root_certificates(roots).with_no_client_auth()))
    };
    SETTINGS.get_or_init(load).clone()
}
