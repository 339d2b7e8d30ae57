//! A PostgreSQL URL, and the connection that it asks for.

use std::error::Error as _;
use std::net::{IpAddr, ToSocketAddrs};
use std::path::Path;
use std::time::Duration;

use postgres::config::{Host, SslMode};
use postgres::error::SqlState;
use postgres::{CancelToken, Client, Config, NoTls};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::settings::{self, MALFORMED, USUAL_PORT};
use super::trust::{Check, Trust};

const PATIENCE: Duration = Duration::from_secs(10);

#[derive(Clone)]
pub struct Address {
    pub config: Config,
    /// Whether each attempt uses TLS. The second is made if the server turns the first away.
    attempts: &'static [SslMode],
    trust: Trust,
    password_file: Option<String>,
}

pub fn describe(error: &postgres::Error) -> String {
    match (error.as_db_error(), error.source()) {
        (Some(report), _) => report.message().into(),
        (None, Some(cause)) => format!("{error}: {cause}"),
        (None, None) => error.to_string(),
    }
}

fn is_on_this_machine(config: &Config) -> bool {
    let is_local = |host: &Host| match host {
        Host::Tcp(name) => name == "localhost" || name.parse().is_ok_and(|address: IpAddr| address.is_loopback()),
        Host::Unix(_) => true,
    };
    config.get_hosts().iter().all(is_local) && config.get_hostaddrs().iter().all(IpAddr::is_loopback)
}

impl Address {
    pub fn parse(url: &str) -> Result<Address, String> {
        let mut settings = settings::parse(url).ok_or(MALFORMED)?;
        let names_authority = settings.contains_key("sslrootcert");
        settings::complete(&mut settings);
        let [mode, authorities, certificate, key, password_file] =
            ["sslmode", "sslrootcert", "sslcert", "sslkey", "passfile"].map(|key| settings.remove(key));
        let quoted =
            |(key, value): (&String, &String)| format!("{key}='{}' ", value.replace('\\', r"\\").replace('\'', r"\'"));
        let config: Config = settings.iter().map(quoted).collect::<String>().parse().map_err(|_| MALFORMED)?;
        let is_system = authorities.as_deref() == Some("system");
        let if_possible = if is_system {
            Check::Name
        } else if authorities.is_some() {
            Check::Authority
        } else {
            Check::Nothing
        };
        let is_socket = config.get_hosts().iter().any(|host| matches!(host, Host::Unix(_)));
        let (attempts, check): (&[SslMode], _) = match mode.as_deref() {
            Some("disable") => (&[SslMode::Disable], Check::Nothing),
            None if is_on_this_machine(&config) && !names_authority => {
                (&[SslMode::Disable, SslMode::Require], if_possible)
            }
            Some("allow") => (&[SslMode::Disable, SslMode::Require], if_possible),
            Some("prefer") => (&[SslMode::Prefer, SslMode::Disable], if_possible),
            Some("require") => (&[SslMode::Require], if_possible),
            Some("verify-ca") if authorities.is_some() && !is_system => (&[SslMode::Require], Check::Authority),
            // Anyone can get some certificate from the system's authorities, so with those the name counts too.
            None | Some("verify-ca" | "verify-full") => (&[SslMode::Require], Check::Name),
            Some(_) => return Err(MALFORMED.into()),
        };
        let trust = Trust { check, authorities: authorities.filter(|_| !is_system), certificate, key };
        Ok(Address { config, attempts: if is_socket { &[SslMode::Disable] } else { attempts }, trust, password_file })
    }

    fn host_and_port(&self) -> (String, String) {
        let host = match self.config.get_hosts().first() {
            Some(Host::Tcp(name)) => name.clone(),
            Some(Host::Unix(folder)) => folder.to_string_lossy().into_owned(),
            None => self.config.get_hostaddrs().first().map(IpAddr::to_string).unwrap_or_default(),
        };
        (host, self.config.get_ports().first().map_or(USUAL_PORT.into(), u16::to_string))
    }

    /// Whether a server that says it was reached at this address and port has nothing between it and us.
    pub(super) fn leads_straight_to(&self, address: &str, port: &str) -> bool {
        let (host, own_port) = self.host_and_port();
        let mut addresses = (host.as_str(), 0).to_socket_addrs().into_iter().flatten();
        port == own_port && addresses.any(|own| own.ip().to_string() == address)
    }

    fn password(&self) -> Result<Option<String>, String> {
        let Some(path) = self.password_file.as_ref().filter(|_| self.config.get_password().is_none()) else {
            return Ok(None);
        };
        let own_name = || nix::unistd::User::from_uid(nix::unistd::geteuid()).ok().flatten().map(|user| user.name);
        let user = self.config.get_user().map(String::from).or_else(own_name).unwrap_or_default();
        let (host, port) = self.host_and_port();
        settings::password_in(Path::new(path), [&host, &port, self.config.get_dbname().unwrap_or(&user), &user])
    }

    pub fn connect(&self) -> Result<Client, String> {
        if crate::sandbox::current().is_some() {
            return Err("a test may not reach PostgreSQL".into());
        }
        let (mut config, password, mut reasons) = (self.config.clone(), self.password(), Vec::new());
        config.connect_timeout(self.config.get_connect_timeout().copied().unwrap_or(PATIENCE));
        config.keepalives_idle(PATIENCE).keepalives_interval(PATIENCE).tcp_user_timeout(PATIENCE * 6);
        password.iter().flatten().for_each(|password| _ = config.password(password));
        for &attempt in self.attempts {
            let connected = match attempt {
                SslMode::Disable => config.ssl_mode(attempt).connect(NoTls),
                _ => config.ssl_mode(attempt).connect(MakeRustlsConnect::new(self.trust.config()?)),
            };
            let error = match connected {
                Ok(client) => return Ok(client),
                Err(error) => error,
            };
            reasons.push(describe(&error));
            // The other way may help if the server's rules turned this one away, or if TLS itself failed.
            let cause = error.source().and_then(|cause| cause.downcast_ref::<std::io::Error>());
            if error.code() != Some(&SqlState::INVALID_AUTHORIZATION_SPECIFICATION)
                && cause.is_none_or(|cause| cause.kind() != std::io::ErrorKind::InvalidData)
            {
                break;
            }
        }
        reasons.dedup();
        reasons.extend(password.err());
        Err(reasons.join("; "))
    }

    /// Asks the server to end the statement that a session is running. If it does not hear, it is asked again.
    pub(super) fn cancel(&self, token: &CancelToken) {
        let _ = token.cancel_query(NoTls).is_ok()
            || self.trust.config().is_ok_and(|tls| token.cancel_query(MakeRustlsConnect::new(tls)).is_ok());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_a_mode_only_a_server_on_this_machine_goes_unchecked() {
        let is_checked = |url: &str| {
            let address = Address::parse(url).unwrap();
            address.attempts == [SslMode::Require] && address.trust.check == Check::Name
        };
        assert!(!is_checked("postgresql://u:p?w@127.0.0.1/d") && !is_checked("host=/run/postgresql user=u"));
        assert!(is_checked("postgresql://db.example/d") && !is_checked("postgresql://db.example/d?sslmode=disable"));
        assert!(is_checked("postgresql://localhost/d?sslmode=verify-full"));
        assert!(is_checked("postgresql://localhost/d?sslrootcert=root.pem&connect_timeout=3"));
    }
}
