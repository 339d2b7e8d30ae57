//! A security context, and the TLS connections that it makes.

use std::cell::{RefCell, RefMut};
use std::sync::Arc;

use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{CryptoProvider, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::{CertificateDer, CertificateRevocationListDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::WebPkiClientVerifier;
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::{CertificateError, ClientConfig, ClientConnection, Connection, DigitallySignedStruct, DistinguishedName};
use rustls::{ServerConfig, ServerConnection, SignatureScheme, SupportedCipherSuite};
use serde::{Deserialize, Serialize};

use super::stream::{BAD_CONTEXT, INVALID};
use super::{Coded, OrCode, handle, require};
use crate::tls;
use crate::value::Value;

const CLIENT_REFUSED: i64 = 105;

/// What one side asks of the other's certificate.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Rules {
    /// The chain is not checked.
    pub is_generous: bool,
    /// If there are any, the certificate must bear one of these names.
    pub peer_names: Vec<String>,
    /// The most certificates that may stand between it and a trusted one.
    pub depth: Option<usize>,
    /// What a client calls the server, in place of the host that it connects to.
    #[serde(default)]
    pub server_name: Option<String>,
}

/// It is saved as JSON, so a new field needs a default. Certificates and the key are in DER.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct SecurityContext {
    pub version: String,
    pub chain: Vec<Vec<u8>>,
    pub authorities: Vec<Vec<u8>>,
    #[serde(default)]
    pub revocations: Vec<Vec<u8>>,
    pub key: Option<Vec<u8>>,
    /// None means all.
    pub suites: Option<Vec<String>>,
    pub asks_for_client_certificate: bool,
    pub as_server: Rules,
    pub as_client: Rules,
}

pub fn suite_name(suite: &SupportedCipherSuite) -> String {
    format!("{:?}", suite.suite())
}

impl Rules {
    fn admit(&self, certificate: &[u8], intermediates: usize) -> bool {
        let is_wanted = |name: &String| self.peer_names.iter().any(|wanted| tls::covers(name, wanted));
        let is_named = || tls::names_in(certificate).iter().any(is_wanted);
        self.depth.is_none_or(|depth| intermediates <= depth) && (self.peer_names.is_empty() || is_named())
    }
}

impl SecurityContext {
    pub fn of(value: &Value, code: i64) -> Coded<RefMut<'_, SecurityContext>> {
        Ok(handle::<RefCell<SecurityContext>>(value, code)?.borrow_mut())
    }

    pub fn into_handle(self) -> Value {
        Value::holding(RefCell::new(self))
    }

    pub fn provider(&self) -> Arc<CryptoProvider> {
        let mut provider = tls::provider();
        provider.cipher_suites.retain(|suite| {
            let is_new_enough = self.version != "TLSV1.3" || suite.tls13().is_some();
            is_new_enough && self.suites.as_ref().is_none_or(|chosen| chosen.contains(&suite_name(suite)))
        });
        Arc::new(provider)
    }

    /// The context's own authorities, or with none the system's.
    pub fn trusted(&self) -> Vec<CertificateDer<'static>> {
        let own = self.authorities.iter().cloned().map(CertificateDer::from);
        if self.authorities.is_empty() { tls::SYSTEM_AUTHORITIES.clone() } else { own.collect() }
    }

    /// A certificate whose issuer has no list among these counts as sound.
    fn revoked(&self) -> impl Iterator<Item = CertificateRevocationListDer<'static>> {
        self.revocations.iter().cloned().map(Into::into)
    }

    pub fn identity(&self) -> Option<(Vec<CertificateDer<'static>>, PrivateKeyDer<'static>)> {
        let key: PrivateKeyDer<'static> = self.key.clone().filter(|_| !self.chain.is_empty())?.try_into().ok()?;
        Some((self.chain.iter().cloned().map(CertificateDer::from).collect(), key))
    }

    pub(super) fn client(&self, host: &str) -> Coded<ClientConnection> {
        let strict = || {
            let builder = WebPkiServerVerifier::builder_with_provider(tls::trusting(self.trusted()), self.provider());
            builder.with_crls(self.revoked()).allow_unknown_revocation_status().build()
        };
        let chain = (!self.as_client.is_generous).then(strict).transpose().or_code(BAD_CONTEXT)?;
        let verifier =
            Verifier { chain, trusted: self.trusted(), rules: self.as_client.clone(), provider: self.provider() };
        let builder = ClientConfig::builder_with_provider(self.provider()).with_safe_default_protocol_versions();
        let builder = builder.or_code(BAD_CONTEXT)?.dangerous().with_custom_certificate_verifier(Arc::new(verifier));
        let config = match self.identity() {
            Some((chain, key)) => builder.with_client_auth_cert(chain, key).or_code(BAD_CONTEXT)?,
            None => builder.with_no_client_auth(),
        };
        let name = self.as_client.server_name.as_deref().unwrap_or(host).to_owned().try_into().or_code(INVALID)?;
        ClientConnection::new(Arc::new(config), name).or_code(BAD_CONTEXT)
    }

    pub(super) fn server(&self) -> Coded<Connection> {
        let (chain, key) =
            self.identity().ok_or("a server needs a certificate and a private key").or_code(BAD_CONTEXT)?;
        let clients = if self.asks_for_client_certificate {
            // A public authority vouches for anybody, so only the context's own count.
            let trusted: Vec<_> = self.authorities.iter().cloned().map(CertificateDer::from).collect();
            let roots = tls::trusting(trusted.clone());
            let builder = WebPkiClientVerifier::builder_with_provider(roots, self.provider());
            let chain =
                builder.with_crls(self.revoked()).allow_unknown_revocation_status().build().or_code(BAD_CONTEXT)?;
            Arc::new(ClientVerifier { chain, trusted })
        } else {
            WebPkiClientVerifier::no_client_auth()
        };
        let builder = ServerConfig::builder_with_provider(self.provider()).with_safe_default_protocol_versions();
        let config = builder.or_code(BAD_CONTEXT)?.with_client_cert_verifier(clients).with_single_cert(chain, key);
        Ok(ServerConnection::new(Arc::new(config.or_code(BAD_CONTEXT)?)).or_code(BAD_CONTEXT)?.into())
    }

    /// Applies the server's rules to a client whose chain has been checked.
    pub(super) fn check_client(&self, connection: &Connection) -> Coded {
        let shown = connection.peer_certificates().and_then(<[_]>::split_first);
        let is_admitted = shown.is_none_or(|(own, rest)| self.as_server.admit(own, rest.len()));
        require(is_admitted, CLIENT_REFUSED, "the client's certificate breaks a rule of the context")
    }
}

/// The usual check of a server, with a context's rules.
#[derive(Debug)]
struct Verifier {
    chain: Option<Arc<WebPkiServerVerifier>>,
    trusted: Vec<CertificateDer<'static>>,
    rules: Rules,
    provider: Arc<CryptoProvider>,
}

type Checked<T> = Result<T, rustls::Error>;

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        rest: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Checked<ServerCertVerified> {
        if !self.rules.admit(own, rest.len()) {
            return Err(CertificateError::ApplicationVerificationFailure.into());
        }
        let Some(chain) = &self.chain else { return Ok(ServerCertVerified::assertion()) };
        let is_named = || !self.rules.peer_names.is_empty() || tls::bears_name(own, &host.to_str());
        if tls::is_trusted_itself(own, &self.trusted, now) && is_named() {
            return Ok(ServerCertVerified::assertion());
        }
        // A peer name stands in for the host's, as when a server is reached by its address.
        let others = self.rules.peer_names.iter().filter_map(|name| ServerName::try_from(name.as_str()).ok());
        others.fold(chain.verify_server_cert(own, rest, host, ocsp, now), |verdict, name| {
            verdict.or_else(|_| chain.verify_server_cert(own, rest, &name, ocsp, now))
        })
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Checked<HandshakeSignatureValid> {
        verify_tls12_signature(message, certificate, signed, &self.provider.signature_verification_algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Checked<HandshakeSignatureValid> {
        verify_tls13_signature(message, certificate, signed, &self.provider.signature_verification_algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.provider.signature_verification_algorithms.supported_schemes()
    }
}

/// The usual check of a client, which also takes a self-signed certificate that is among the trusted.
#[derive(Debug)]
struct ClientVerifier {
    chain: Arc<dyn ClientCertVerifier>,
    trusted: Vec<CertificateDer<'static>>,
}

impl ClientCertVerifier for ClientVerifier {
    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        self.chain.root_hint_subjects()
    }

    fn verify_client_cert(
        &self,
        own: &CertificateDer<'_>,
        rest: &[CertificateDer<'_>],
        now: UnixTime,
    ) -> Checked<ClientCertVerified> {
        if tls::is_trusted_itself(own, &self.trusted, now) {
            return Ok(ClientCertVerified::assertion());
        }
        self.chain.verify_client_cert(own, rest, now)
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Checked<HandshakeSignatureValid> {
        self.chain.verify_tls12_signature(message, certificate, signed)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Checked<HandshakeSignatureValid> {
        self.chain.verify_tls13_signature(message, certificate, signed)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.chain.supported_verify_schemes()
    }
}
