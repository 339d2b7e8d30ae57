//! What every TLS connection starts from. Nothing here runs before the first one.

use std::net::IpAddr;
use std::sync::{Arc, LazyLock};

use rustls::RootCertStore;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::{CertificateDer, UnixTime};
use x509_parser::extensions::GeneralName;
use x509_parser::parse_x509_certificate;
use x509_parser::time::ASN1Time;

/// The system's authorities, or those of SSL_CERT_FILE and SSL_CERT_DIR.
pub static SYSTEM_AUTHORITIES: LazyLock<Vec<CertificateDer<'static>>> =
    LazyLock::new(|| rustls_native_certs::load_native_certs().certs);

#[allow(deprecated, reason = "the provider that replaces it needs a large C build")]
pub fn provider() -> CryptoProvider {
    rustls::crypto::ring::default_provider()
}

pub fn trusting(authorities: impl IntoIterator<Item = CertificateDer<'static>>) -> Arc<RootCertStore> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(authorities);
    Arc::new(roots)
}

/// A certificate's alternative host names, and last its common name.
pub fn names_in(der: &[u8]) -> Vec<String> {
    let Ok((_, certificate)) = parse_x509_certificate(der) else { return Vec::new() };
    let others =
        certificate.subject_alternative_name().ok().flatten().into_iter().flat_map(|found| &found.value.general_names);
    let hosts = others.filter_map(|name| if let GeneralName::DNSName(host) = name { Some(*host) } else { None });
    hosts
        .chain(certificate.subject().iter_common_name().filter_map(|name| name.as_str().ok()))
        .map(String::from)
        .collect()
}

/// Whether the certificate is for the host, by an address, a name or a name such as `*.shop.example`. Its common name
/// counts only if it has no alternative names.
pub fn bears_name(der: &[u8], host: &str) -> bool {
    let Ok((_, certificate)) = parse_x509_certificate(der) else { return false };
    let is_host = |name: &GeneralName| match (name, host.parse()) {
        (GeneralName::DNSName(name), Err(_)) => covers(name, host),
        (GeneralName::IPAddress(bytes), Ok(IpAddr::V4(address))) => *bytes == address.octets(),
        (GeneralName::IPAddress(bytes), Ok(IpAddr::V6(address))) => *bytes == address.octets(),
        _ => false,
    };
    match certificate.subject_alternative_name() {
        Ok(Some(others)) => others.value.general_names.iter().any(is_host),
        _ => names_in(der).iter().any(|name| covers(name, host)),
    }
}

/// A star stands for one whole label, the first.
pub fn covers(name: &str, host: &str) -> bool {
    let rest = host.split_once('.').filter(|(first, _)| !first.is_empty() && host.parse::<IpAddr>().is_err());
    name.eq_ignore_ascii_case(host)
        || name.strip_prefix("*.").zip(rest).is_some_and(|(domain, (_, rest))| domain.eq_ignore_ascii_case(rest))
}

/// Whether the certificate is itself one of the trusted, and in date. An ordinary self-signed one calls itself an
/// authority, which the check of a chain refuses at the chain's end.
pub fn is_trusted_itself(der: &[u8], trusted: &[CertificateDer], now: UnixTime) -> bool {
    let is_in_date = || {
        let now = ASN1Time::from_timestamp(now.as_secs() as i64).ok()?;
        Some(parse_x509_certificate(der).ok()?.1.validity().is_valid_at(now))
    };
    trusted.iter().any(|known| **known == *der) && is_in_date() == Some(true)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_star_covers_one_label() {
        let covered = ["API.shop.example", "shop.example", "a.b.shop.example", ".shop.example", "api.shop.other"];
        assert_eq!(covered.map(|host| super::covers("*.shop.example", host)), [true, false, false, false, false]);
        assert!(!super::covers("*.0.0.1", "127.0.0.1"));
    }
}
