//! A PostgreSQL URL, and the connection that it asks for.

use std::error::Error as _;
use std::net::IpAddr;
use std::time::Duration;

use postgres::config::{Host, SslMode};
use postgres::{Client, Config, NoTls};
use rustls::ClientConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_postgres_rustls::MakeRustlsConnect;

use crate::tls;

const PATIENCE: Duration = Duration::from_secs(10);

pub struct Address {
    pub config: Config,
    /// The paths of `sslrootcert`, `sslcert` and `sslkey`.
    authorities: Option<String>,
    certificate: Option<String>,
    key: Option<String>,
}

pub fn describe(error: &postgres::Error) -> String {
    match (error.as_db_error(), error.source()) {
        (Some(report), _) => report.message().into(),
        (None, Some(cause)) => format!("{error}: {cause}"),
        (None, None) => error.to_string(),
    }
}

fn certificates(path: &str) -> Result<Vec<CertificateDer<'static>>, String> {
    match CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
        Ok(found) if found.is_empty() => Err(format!("{path} holds no certificate")),
        found => found.map_err(|error| format!("{path} cannot be read: {error}")),
    }
}

impl Address {
    /// Takes out the TLS settings that `psql` knows and the driver does not.
    pub fn parse(url: &str) -> Result<Address, String> {
        let past_password = url.find('@').unwrap_or(0);
        let (place, query) = url.split_at(url[past_password..].find('?').map_or(url.len(), |at| past_password + at));
        let (mut authorities, mut certificate, mut key) = (None, None, None);
        let mut kept = Vec::new();
        for setting in query.trim_start_matches('?').split('&').filter(|setting| !setting.is_empty()) {
            let decoded =
                |path: &str| Some(percent_encoding::percent_decode_str(path).decode_utf8_lossy().into_owned());
            match setting.split_once('=').unwrap_or_default() {
                ("sslrootcert", "system") | ("sslmode", "verify-ca" | "verify-full") => kept.push("sslmode=require"),
                ("sslrootcert", path) => authorities = decoded(path),
                ("sslcert", path) => certificate = decoded(path),
                ("sslkey", path) => key = decoded(path),
                _ => kept.push(setting),
            }
        }
        let rest = if kept.is_empty() { place.into() } else { format!("{place}?{}", kept.join("&")) };
        // The parser's own message could quote a password.
        let wrong = |_| "the URL is not like postgresql://user:password@host/database?sslmode=require";
        Ok(Address { config: rest.parse().map_err(wrong)?, authorities, certificate, key })
    }

    /// A server on another machine is reached only by TLS with a trusted certificate, unless `sslmode` is `disable`.
    fn wants_tls(&self) -> bool {
        let is_local = |host: &Host| match host {
            Host::Tcp(name) => name == "localhost" || name.parse().is_ok_and(|address: IpAddr| address.is_loopback()),
            Host::Unix(_) => true,
        };
        let is_near =
            self.config.get_hosts().iter().all(is_local) && self.config.get_hostaddrs().iter().all(IpAddr::is_loopback);
        match self.config.get_ssl_mode() {
            SslMode::Disable => false,
            SslMode::Prefer => !is_near || self.authorities.is_some() || self.certificate.is_some(),
            _ => true,
        }
    }

    fn tls(&self) -> Result<ClientConfig, String> {
        let trusted = self.authorities.as_deref().map_or_else(|| Ok(tls::SYSTEM_AUTHORITIES.clone()), certificates)?;
        let builder = ClientConfig::builder_with_provider(tls::provider().into()).with_safe_default_protocol_versions();
        let builder = builder.map_err(|error| error.to_string())?.with_root_certificates(tls::trusting(trusted));
        let Some(own) = &self.certificate else { return Ok(builder.with_no_client_auth()) };
        let path = self.key.as_ref().unwrap_or(own);
        let key =
            PrivateKeyDer::from_pem_file(path).map_err(|error| format!("{path} gives no private key: {error}"))?;
        builder.with_client_auth_cert(certificates(own)?, key).map_err(|error| error.to_string())
    }

    pub fn connect(mut self) -> Result<Client, String> {
        if crate::sandbox::current().is_some() {
            return Err("a test may not reach PostgreSQL".into());
        }
        let secure = self.wants_tls().then(|| self.tls()).transpose()?;
        let patience = self.config.get_connect_timeout().copied().unwrap_or(PATIENCE);
        let config = self.config.connect_timeout(patience);
        config.keepalives_idle(PATIENCE).keepalives_interval(PATIENCE).tcp_user_timeout(PATIENCE * 6);
        let connected = match secure {
            Some(secure) => config.ssl_mode(SslMode::Require).connect(MakeRustlsConnect::new(secure)),
            None => config.ssl_mode(SslMode::Disable).connect(NoTls),
        };
        connected.map_err(|error| describe(&error))
    }
}

#[cfg(test)]
mod tests {
    use super::Address;

    #[test]
    fn only_a_server_on_this_machine_goes_without_tls() {
        let wants_tls = |url: &str| Address::parse(url).unwrap().wants_tls();
        assert!(!wants_tls("postgresql://u:p?w@127.0.0.1/d") && !wants_tls("host=/run/postgresql user=u"));
        assert!(wants_tls("postgresql://db.example/d") && !wants_tls("postgresql://db.example/d?sslmode=disable"));
        assert!(wants_tls("postgresql://localhost/d?sslmode=verify-full"));
        assert!(wants_tls("postgresql://localhost/d?sslrootcert=root.pem&connect_timeout=3"));
    }
}
