//! What a TLS connection to PostgreSQL checks of the server, and what it shows of itself.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, SignatureScheme};

use crate::tls;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Check {
    Nothing,
    /// The certificate comes from a trusted authority, or is itself trusted.
    Authority,
    /// It also bears the server's name.
    Name,
}

#[derive(Clone)]
pub struct Trust {
    pub check: Check,
    /// The paths of `sslrootcert`, `sslcert` and `sslkey`.
    pub authorities: Option<String>,
    pub certificate: Option<String>,
    pub key: Option<String>,
}

fn certificates(path: &str) -> Result<Vec<CertificateDer<'static>>, String> {
    match CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
        Ok(found) if found.is_empty() => Err(format!("{path} holds no certificate")),
        found => found.map_err(|error| format!("{path} cannot be read: {error}")),
    }
}

impl Trust {
    pub fn config(&self) -> Result<ClientConfig, String> {
        let trusted = match (&self.authorities, self.check) {
            (_, Check::Nothing) => Vec::new(),
            (Some(path), _) => certificates(path)?,
            (None, _) => tls::SYSTEM_AUTHORITIES.clone(),
        };
        let provider = tls::provider();
        let checker = Checker { check: self.check, trusted, algorithms: provider.signature_verification_algorithms };
        let builder = ClientConfig::builder_with_provider(provider.into()).with_safe_default_protocol_versions();
        let builder = builder.map_err(|error| error.to_string())?.dangerous();
        let builder = builder.with_custom_certificate_verifier(Arc::new(checker));
        let Some(own) = &self.certificate else { return Ok(builder.with_no_client_auth()) };
        let path = self.key.as_ref().unwrap_or(own);
        let key =
            PrivateKeyDer::from_pem_file(path).map_err(|error| format!("{path} gives no private key: {error}"))?;
        builder.with_client_auth_cert(certificates(own)?, key).map_err(|error| error.to_string())
    }
}

#[derive(Debug)]
struct Checker {
    check: Check,
    trusted: Vec<CertificateDer<'static>>,
    algorithms: WebPkiSupportedAlgorithms,
}

type Signed = Result<HandshakeSignatureValid, rustls::Error>;

impl ServerCertVerifier for Checker {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        if self.check != Check::Nothing && !tls::is_trusted_itself(own, &self.trusted, now) {
            let (own, roots) = (ParsedCertificate::try_from(own)?, tls::trusting(self.trusted.clone()));
            verify_server_cert_signed_by_trust_anchor(&own, &roots, chain, now, self.algorithms.all)?;
        }
        let is_named = || ParsedCertificate::try_from(own).and_then(|own| verify_server_name(&own, name)).is_ok();
        if self.check == Check::Name && !is_named() && !tls::bears_name(own, &name.to_str()) {
            return Err(CertificateError::NotValidForName.into());
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        own: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Signed {
        crypto::verify_tls12_signature(message, own, signed, &self.algorithms)
    }

    /// By the bare key, since OpenSSL also makes certificates of version 1, which rustls does not read.
    fn verify_tls13_signature(
        &self,
        message: &[u8],
        own: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Signed {
        let (_, own) = x509_parser::parse_x509_certificate(own).map_err(|_| CertificateError::BadEncoding)?;
        crypto::verify_tls13_signature_with_raw_key(message, &own.public_key().raw.into(), signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
