//! One bucket's transport: signs a request, sends it, and tries again while its failure may pass.
//!
//! `object_store` supplies the signatures but not the requests. Its keys cannot end in `/` or hold `//`, it takes
//! a copy's status for its outcome, and its timeout counts the time spent sending.

use std::{
    convert::Infallible,
    fmt,
    pin::pin,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use bytes::{Bytes, BytesMut};
use futures_util::{StreamExt, stream};
use object_store::{
    aws::{AwsAuthorizer, AwsCredential},
    client::HttpRequest,
};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::{
    Body, Client, Method, StatusCode,
    header::{CONTENT_LENGTH, HeaderMap, HeaderValue},
};
use roxmltree::{Document, Node};
use tokio::time::{Instant, timeout, timeout_at};

use super::{
    config::{self, Endpoint},
    credentials::Credentials,
};
use crate::{
    Code, Error, Result, Settings,
    remote::{RUNTIME, RetryPolicy},
};

const IN_QUERY: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
const IN_PATH: &AsciiSet = &IN_QUERY.remove(b'/');
const UPLOAD_CHUNK: usize = 64 << 10;
/// Sockets buffer what we send, and show no progress while they drain. This many chunks get a second each to leave.
const BUFFERED_CHUNKS: u64 = 32;
const SECRET_SETTINGS: [&str; 2] = ["fs.s3a.encryption.key", "fs.s3a.proxy.password"];

pub type Attempt<T> = std::result::Result<T, Failure>;

pub fn encoded_key(key: &str) -> String {
    utf8_percent_encode(key, IN_PATH).to_string()
}

pub struct Request<'a> {
    pub method: Method,
    /// Empty for the bucket itself.
    pub key: &'a str,
    pub query: Vec<(&'static str, String)>,
    pub headers: HeaderMap,
    pub body: Bytes,
}

impl<'a> Request<'a> {
    pub fn new(method: Method, key: &'a str) -> Self {
        Self { method, key, query: Vec::new(), headers: HeaderMap::new(), body: Bytes::new() }
    }

    pub fn query(mut self, name: &'static str, value: impl ToString) -> Self {
        self.query.push((name, value.to_string()));
        self
    }

    pub fn headers(mut self, headers: &HeaderMap) -> Self {
        self.headers.extend(headers.clone());
        self
    }

    /// Keys are encoded before they come here, so only a store's own malformed tag can be left out.
    pub fn header(mut self, name: &'static str, value: &str) -> Self {
        self.headers.extend(
            HeaderValue::try_from(value).ok().map(|value| (reqwest::header::HeaderName::from_static(name), value)),
        );
        self
    }

    pub fn body(self, body: impl Into<Bytes>) -> Self {
        Self { body: body.into(), ..self }
    }
}

pub struct Response {
    pub status: StatusCode,
    headers: HeaderMap,
    pub body: Bytes,
}

pub fn children<'a>(parent: Node<'a, 'a>, name: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    parent.children().filter(move |node| node.tag_name().name() == name)
}

pub fn text_of<'a>(parent: Node<'a, 'a>, name: &'a str) -> Option<&'a str> {
    children(parent, name).next()?.text()
}

impl Response {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    fn document(&self) -> Option<Document<'_>> {
        // S3 sends spaces ahead of a slow answer, to keep the connection open.
        Document::parse(str::from_utf8(&self.body).ok()?.trim_start()).ok()
    }

    /// Reads the body, whose root must be `root`. S3 sends 200 before a long request is done, and may then fail.
    pub fn xml<T>(&self, root: &str, read: impl FnOnce(Node) -> Option<T>) -> Attempt<T> {
        let document = self.document();
        match document.as_ref().map(Document::root_element) {
            Some(element) if element.tag_name().name() == root => read(element),
            Some(element) if element.tag_name().name() == "Error" => return Err(self.refusal(Some(element))),
            _ => None,
        }
        .ok_or_else(|| Failure::Transport(format!("the store answered {} without a whole {root}", self.status)))
    }

    /// For a request whose success has no body.
    pub fn without_error(&self) -> Attempt<()> {
        match self.document().filter(|document| document.root_element().tag_name().name() == "Error") {
            Some(document) => Err(self.refusal(Some(document.root_element()))),
            None => Ok(()),
        }
    }

    /// Only the code and the message are taken: the rest may repeat the request, token and all.
    pub fn refusal(&self, error: Option<Node>) -> Failure {
        let field = |name| error.and_then(|error| text_of(error, name));
        let region = self.header("x-amz-bucket-region").or(field("Region")).filter(|name| config::is_plain_name(name));
        Failure::Refused {
            status: self.status.as_u16(),
            code: field("Code").unwrap_or_default().to_owned(),
            message: field("Message").unwrap_or_default().to_owned(),
            region: region.filter(|_| matches!(self.status.as_u16(), 301 | 307 | 400)).map(str::to_owned),
        }
    }
}

pub enum Failure {
    /// `region` is where the store says that the bucket is.
    Refused {
        status: u16,
        code: String,
        message: String,
        region: Option<String>,
    },
    /// No whole answer came.
    Transport(String),
    Fatal(Error),
}

impl Failure {
    pub fn status(&self) -> Option<u16> {
        if let Self::Refused { status, .. } = self { Some(*status) } else { None }
    }

    pub fn has_code(&self, wanted: &str) -> bool {
        matches!(self, Self::Refused { code, .. } if code == wanted)
    }

    fn is_throttling(&self) -> bool {
        matches!(self.status(), Some(429 | 503)) || self.has_code("SlowDown")
    }

    fn may_pass(&self) -> bool {
        let codes =
            ["InternalError", "ServiceUnavailable", "RequestTimeout", "OperationAborted", "ConditionalRequestConflict"];
        matches!(self, Self::Transport(_))
            || matches!(self.status(), Some(408 | 500 | 502 | 504))
            || codes.iter().any(|code| self.has_code(code))
    }

    fn transport(error: reqwest::Error) -> Self {
        let error = error.without_url();
        // The innermost error has the reason, such as a refused connection.
        let chain = std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source());
        Self::Transport(chain.skip(1).last().map_or_else(|| error.to_string(), |reason| format!("{error}: {reason}")))
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Refused { status, code, message, region } => {
                let reason = StatusCode::from_u16(*status).ok().and_then(|status| status.canonical_reason());
                let answer = format!("the store answered {status} {} {code} {message}", reason.unwrap_or_default());
                f.write_str(answer.trim_end())?;
                region.iter().try_for_each(|region| {
                    write!(
                        f,
                        ". The bucket is in the region {region}: set fs.s3a.endpoint.region and fs.s3a.endpoint for it"
                    )
                })
            }
            Self::Transport(cause) => f.write_str(cause),
            Self::Fatal(error) => error.fmt(f),
        }
    }
}

pub struct Transport {
    client: Client,
    bucket: String,
    endpoint: Mutex<Endpoint>,
    follows_region: bool,
    credentials: Credentials,
    /// For every request.
    headers: HeaderMap,
    secrets: Vec<String>,
    timeout: Duration,
    retry: RetryPolicy,
    throttle: RetryPolicy,
}

impl Transport {
    pub fn new(root: &str, bucket: &str, settings: &Settings, headers: HeaderMap, timeout: Duration) -> Result<Self> {
        let endpoint = Endpoint::new(settings)?;
        // It fails only if a provider is installed already.
        #[allow(deprecated, reason = "the alternative, aws-lc, is a far heavier build")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let _context = RUNTIME.enter();
        let proxy = config::proxy(settings)?;
        let builder = || {
            let builder =
                Client::builder().http1_only().redirect(reqwest::redirect::Policy::none()).user_agent("pairdd");
            // S3 drops a connection that has been idle for twenty seconds.
            proxy
                .iter()
                .cloned()
                .fold(builder.pool_idle_timeout(Duration::from_secs(15)), |builder, proxy| builder.proxy(proxy))
        };
        let client = match builder().build() {
            Err(_) if endpoint.url.starts_with("http:") => builder().tls_certs_only([]).build(),
            built => built,
        };
        let client = client.map_err(|error| {
            let remedy = "Install the system's ca-certificates package, or set SSL_CERT_FILE to a CA bundle";
            Error::io("reach", root, format!("TLS cannot start ({}). {remedy}", Failure::transport(error)))
        })?;
        let policy = |retries, millis, name| {
            let defaults = RetryPolicy { retries, interval: Duration::from_millis(millis) };
            defaults.configured(settings, &format!("{name}.limit"), &format!("{name}.interval"))
        };
        Ok(Self {
            client,
            bucket: bucket.to_owned(),
            endpoint: Mutex::new(endpoint),
            follows_region: settings.flag("fs.s3a.cross.region.access.enabled")? != Some(false),
            credentials: Credentials::choose(root, settings)?,
            headers,
            secrets: SECRET_SETTINGS.iter().filter_map(|key| settings.get(key)).map(str::to_owned).collect(),
            timeout,
            retry: policy(3, 500, "fs.s3a.retry")?,
            throttle: policy(20, 100, "fs.s3a.retry.throttle")?,
        })
    }

    fn endpoint(&self) -> Endpoint {
        self.endpoint.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn error(&self, verb: &str, path: &str, failure: Failure) -> Error {
        match failure {
            Failure::Fatal(error) => error,
            failure => Error::io(verb, &format!("{path} at {}", self.endpoint().url), failure),
        }
    }

    /// `read` takes a successful answer apart. What it finds wrong is tried again like any other failure.
    pub async fn send<T>(&self, request: Request<'_>, read: impl Fn(&Response) -> Attempt<T>) -> Attempt<T> {
        let (mut failures, mut throttles, mut may_move) = (0, 0, self.follows_region);
        loop {
            let (endpoint, keys) = (self.endpoint(), self.credentials.current().await.map_err(Failure::Fatal)?);
            let outcome =
                self.send_once(&request, &endpoint, keys.as_deref()).await.and_then(|response| {
                    match response.status.is_success() {
                        true => read(&response),
                        false => Err(response.refusal(response.document().as_ref().map(Document::root_element))),
                    }
                });
            let mut failure = match outcome {
                Ok(answer) => return Ok(answer),
                Err(failure) => failure,
            };
            if let Failure::Refused { status, region, message, .. } = &mut failure {
                region.take_if(|region| *status == 400 && *region == endpoint.region);
                if let Some(region) = region.as_ref().filter(|_| std::mem::take(&mut may_move)) {
                    *self.endpoint.lock().unwrap_or_else(PoisonError::into_inner) = endpoint.in_region(region);
                    continue;
                }
                *message = self.redacted(message, keys.as_deref());
            }
            let is_due = match failure.is_throttling() {
                true => self.throttle.back_off(&mut throttles).await,
                false => failure.may_pass() && self.retry.back_off(&mut failures).await,
            };
            if !is_due {
                return Err(failure);
            }
        }
    }

    fn redacted(&self, message: &str, keys: Option<&AwsCredential>) -> String {
        let keys = keys.into_iter().flat_map(|keys| [&keys.key_id, &keys.secret_key].into_iter().chain(&keys.token));
        format!(
            "{:.600}",
            keys.chain(&self.secrets).fold(message.to_owned(), |text, secret| text.replace(secret, "***"))
        )
    }

    fn url_of(&self, request: &Request, endpoint: &Endpoint) -> Attempt<String> {
        // A URL would resolve these, and so name another object.
        if request.key.split('/').any(|name| matches!(name, "." | "..")) {
            let message = format!("The key {} cannot be addressed: it has . or .. between its slashes", request.key);
            return Err(Failure::Fatal(Error::new(Code::InvalidArgument, message)));
        }
        let mut url = endpoint.bucket_url(&self.bucket);
        if !request.key.is_empty() {
            url = format!("{url}/{}", encoded_key(request.key));
        }
        for (at, (name, value)) in request.query.iter().enumerate() {
            url = format!("{url}{}{name}={}", if at == 0 { '?' } else { '&' }, utf8_percent_encode(value, IN_QUERY));
        }
        Ok(url)
    }

    async fn send_once(
        &self,
        request: &Request<'_>,
        endpoint: &Endpoint,
        keys: Option<&AwsCredential>,
    ) -> Attempt<Response> {
        let url = self.url_of(request, endpoint)?;
        let unsendable = |cause: &dyn fmt::Display| Failure::Fatal(Error::io("ask for", request.key, cause));
        let mut signed = HttpRequest::new(request.body.clone().into());
        *signed.method_mut() = request.method.clone();
        *signed.uri_mut() = url.parse().map_err(|error| unsendable(&error))?;
        *signed.headers_mut() = request.headers.clone();
        signed.headers_mut().extend(self.headers.clone());
        if let Some(keys) = keys {
            AwsAuthorizer::new(keys, "s3", &endpoint.region)
                .try_authorize(&mut signed, None)
                .map_err(|error| unsendable(&error))?;
        }
        let mut builder = self.client.request(request.method.clone(), url).headers(signed.into_parts().0.headers);
        let deadline = Arc::new(Mutex::new(Instant::now() + self.timeout));
        if matches!(request.method, Method::PUT | Method::POST) {
            builder = builder
                .header(CONTENT_LENGTH, request.body.len())
                .body(self.upload(request.body.clone(), deadline.clone()));
        }

        let silence = || Failure::Transport(format!("timed out after {:?} of silence", self.timeout));
        let due = || *deadline.lock().unwrap_or_else(PoisonError::into_inner);
        let mut sending = pin!(builder.send());
        let mut answer = loop {
            match timeout_at(due(), &mut sending).await {
                Ok(answer) => break answer.map_err(Failure::transport)?,
                Err(_) if due() <= Instant::now() => return Err(silence()),
                Err(_) => {}
            }
        };
        let mut body = BytesMut::with_capacity(answer.content_length().unwrap_or(0).min(16 << 20) as usize);
        while let Some(chunk) =
            timeout(self.timeout, answer.chunk()).await.map_err(|_| silence())?.map_err(Failure::transport)?
        {
            body.extend_from_slice(&chunk);
        }
        Ok(Response { status: answer.status(), headers: std::mem::take(answer.headers_mut()), body: body.freeze() })
    }

    /// A body that puts `deadline` off each time the connection takes more of it.
    fn upload(&self, bytes: Bytes, deadline: Arc<Mutex<Instant>>) -> Body {
        let timeout = self.timeout;
        Body::wrap_stream(stream::iter((0..bytes.len()).step_by(UPLOAD_CHUNK)).map(move |start| {
            let draining = Duration::from_secs(((start / UPLOAD_CHUNK) as u64).min(BUFFERED_CHUNKS));
            *deadline.lock().unwrap_or_else(PoisonError::into_inner) = Instant::now() + timeout + draining;
            Ok::<_, Infallible>(bytes.slice(start..bytes.len().min(start + UPLOAD_CHUNK)))
        }))
    }
}
