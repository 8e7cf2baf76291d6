//! A client for one bucket, and its errors with no secret in them.

use std::time::Duration;

use object_store::{
    BackoffConfig, ClientOptions, RetryConfig,
    aws::{AmazonS3, AmazonS3Builder},
};

use super::{Patience, RUNTIME};
use crate::{Code, Error, Result, Settings};

const CREDENTIAL_KEYS: [&str; 3] = ["fs.s3a.access.key", "fs.s3a.secret.key", "fs.s3a.session.token"];

pub struct Bucket {
    pub client: AmazonS3,
    /// Such as `s3://logs`.
    pub root: String,
    endpoint: String,
    secrets: Vec<String>,
}

pub fn connect(root: &str, bucket: &str, settings: &Settings, patience: Patience) -> Result<Bucket> {
    let invalid = |message: &str| Error::new(Code::InvalidArgument, format!("Cannot reach {root}: {message}"));
    let is_name = |name: &str| name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte));
    let region = settings.get("fs.s3a.endpoint.region").unwrap_or("us-east-1");
    if !is_name(bucket) || !is_name(region) {
        return Err(invalid("a bucket's or a region's name has only letters, digits, dots, hyphens and underscores"));
    }
    let endpoint = match settings.get("fs.s3a.endpoint") {
        Some(url) if url.contains("://") => url.to_owned(),
        Some(host) if settings.get("fs.s3a.connection.ssl.enabled") == Some("false") => format!("http://{host}"),
        Some(host) => format!("https://{host}"),
        None => format!("https://s3.{region}.amazonaws.com"),
    };
    let is_plain = |url: &reqwest::Url| matches!(url.scheme(), "http" | "https") && !endpoint.contains(['@', '?', '#']);
    let Some(endpoint) = reqwest::Url::parse(&endpoint).ok().filter(is_plain).map(String::from) else {
        return Err(invalid("the endpoint must be an http or https URL with no credentials in it"));
    };
    let credentials = CREDENTIAL_KEYS.map(|key| settings.get(key));
    if !credentials.iter().flatten().all(|secret| secret.bytes().all(|byte| byte.is_ascii_graphic())) {
        return Err(invalid("a key or a token holds a space, a line end or a character outside ASCII"));
    }
    // Left with no keys, the library would ask the cloud's metadata address for some. Only one arm lets it.
    let keyed = |id, secret| AmazonS3Builder::new().with_access_key_id(id).with_secret_access_key(secret);
    let builder = match (settings.get("fs.s3a.credentials").unwrap_or("keys"), credentials) {
        ("keys", [Some(id), Some(secret), None]) => keyed(id, secret),
        ("keys", [Some(id), Some(secret), Some(token)]) => keyed(id, secret).with_token(token),
        ("anonymous", _) => keyed("", "").with_skip_signature(true),
        ("instance", _) => AmazonS3Builder::from_env(),
        _ => {
            return Err(invalid(
                "there are no credentials. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE to a profile \
                 with keys; or set fs.s3a.credentials to 'anonymous' for a public bucket, or to 'instance' \
                 for this machine's role",
            ));
        }
    };
    let options = ClientOptions::new()
        .with_allow_http(endpoint.starts_with("http:"))
        .with_timeout_disabled()
        .with_connect_timeout(patience.timeout)
        .with_read_timeout(patience.timeout);
    let retry = RetryConfig {
        backoff: BackoffConfig { max_backoff: Duration::from_secs(6), ..BackoffConfig::default() },
        max_retries: patience.retries as usize,
        retry_timeout: (patience.timeout + Duration::from_secs(6)) * (patience.retries + 1),
    };
    // It fails only if a provider is installed already.
    #[allow(deprecated, reason = "the alternative, aws-lc, is a far heavier build")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let _context = RUNTIME.enter();
    let builder = builder.with_bucket_name(bucket).with_region(region).with_endpoint(&endpoint);
    let client = builder.with_client_options(options).with_retry(retry).build();
    let client = client.map_err(|error| invalid(&error.to_string()))?;
    let secrets = credentials.into_iter().flatten().map(str::to_owned).collect();
    Ok(Bucket { client, root: root.to_owned(), endpoint, secrets })
}

impl Bucket {
    pub fn failure(&self, verb: &str, path: &str, error: object_store::Error) -> Error {
        let mut cause = error.to_string();
        // The innermost error has the reason, such as a refused connection.
        let chain = std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source());
        if let Some(reason) = chain.last().map(ToString::to_string).filter(|reason| !cause.contains(reason)) {
            cause = format!("{cause}: {reason}");
        }
        // The rest of an answer may repeat the request, token and all.
        if let Some((before, _)) = cause.split_once('<') {
            let element = |name| Some(cause.split_once(&format!("<{name}>"))?.1.split_once('<')?.0);
            cause =
                format!("{before}{} {}", element("Code").unwrap_or_default(), element("Message").unwrap_or_default());
        }
        for secret in &self.secrets {
            cause = cause.replace(secret, "***");
        }
        Error::io(verb, &format!("{path} at {}", self.endpoint), format_args!("{:.800}", cause.trim()))
    }
}
