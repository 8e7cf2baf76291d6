//! S3A's settings for one bucket. Each that bears on where data goes, or who may read it, is honoured or refused.

use base64::{Engine, prelude::BASE64_STANDARD};
use md5::{Digest, Md5};
use reqwest::{
    Proxy, Url,
    header::{HeaderMap, HeaderName, HeaderValue},
};

use crate::{
    Result, Settings,
    settings::{invalid_setting, unsupported_setting},
};

const ALGORITHM: &str = "fs.s3a.encryption.algorithm";
const ENCRYPTION_KEY: &str = "fs.s3a.encryption.key";
const ENDPOINT: &str = "fs.s3a.endpoint";
const REGION: &str = "fs.s3a.endpoint.region";
const FIPS: &str = "fs.s3a.endpoint.fips";
const DEPRECATED: [(&str, &str); 2] =
    [("fs.s3a.server-side-encryption-algorithm", ALGORITHM), ("fs.s3a.server-side-encryption.key", ENCRYPTION_KEY)];
const UNSUPPORTED: &[&str] = &[
    "fs.s3a.access.grants.enabled",
    "fs.s3a.accesspoint.arn",
    "fs.s3a.accesspoint.required",
    "fs.s3a.custom.signers",
    "fs.s3a.delegation.token.binding",
    "fs.s3a.http.signer.enabled",
    "fs.s3a.proxy.domain",
    "fs.s3a.s3.client.factory.impl",
    "fs.s3a.security.credential.provider.path",
    // Those of Amazon's EMRFS.
    "fs.s3.canned.acl",
    "fs.s3.cse.enabled",
    "fs.s3.enableServerSideEncryption",
];
const CANNED_ACLS: [&str; 8] = [
    "private",
    "public-read",
    "public-read-write",
    "authenticated-read",
    "aws-exec-read",
    "bucket-owner-read",
    "bucket-owner-full-control",
    "log-delivery-write",
];

/// The settings with `fs.s3a.bucket.NAME.*` in place of `fs.s3a.*`.
pub fn for_bucket(settings: &Settings, bucket: &str) -> Result<Settings> {
    let prefix = format!("fs.s3a.bucket.{bucket}.");
    let own = settings
        .0
        .iter()
        .filter_map(|(key, value)| Some((format!("fs.s3a.{}", key.strip_prefix(&prefix)?), value.clone())));
    let (mut merged, mut own) = (settings.clone(), Settings(own.collect()));
    for level in [&mut merged, &mut own] {
        for (old, new) in DEPRECATED {
            if let Some(value) = level.0.remove(old) {
                level.0.entry(new.to_owned()).or_insert(value);
            }
        }
    }
    // A token belongs to the key that it was issued with.
    if own.get("fs.s3a.access.key").is_some() {
        merged.0.remove("fs.s3a.session.token");
    }
    merged.0.extend(own.0);
    merged.refuse(UNSUPPORTED)?;
    Ok(merged)
}

pub fn is_plain_name(name: &str) -> bool {
    !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte))
}

/// Where a bucket's requests go, and the region that they are signed for.
#[derive(Clone)]
pub struct Endpoint {
    /// With no slash at its end.
    pub url: String,
    pub region: String,
    /// Whether the bucket is a part of the host's name, and not of the path.
    is_virtual_hosted: bool,
}

impl Endpoint {
    pub fn new(settings: &Settings) -> Result<Self> {
        let region = settings.parsed(REGION, "a region's name", |name| is_plain_name(name).then(|| name.to_owned()))?;
        let region = region.unwrap_or_else(|| "us-east-1".to_owned());
        let scheme = if settings.flag("fs.s3a.connection.ssl.enabled")? == Some(false) { "http" } else { "https" };
        let url = match (settings.get(ENDPOINT), settings.flag(FIPS)? == Some(true)) {
            (None | Some("s3.amazonaws.com"), true) => amazon_url("s3-fips", &region),
            (Some(_), true) => return Err(invalid_setting(FIPS, format!("false when {ENDPOINT} is set"))),
            (None, false) => amazon_url("s3", &region),
            (Some(url), false) if url.contains("://") => url.to_owned(),
            (Some(host), false) => format!("{scheme}://{host}"),
        };
        let is_plain = |parsed: &Url| matches!(parsed.scheme(), "http" | "https") && !url.contains(['@', '?', '#']);
        let Some(url) = Url::parse(&url).ok().filter(is_plain) else {
            return Err(invalid_setting(ENDPOINT, "an http or https URL with no credentials in it"));
        };
        let has_subdomains = url.domain().is_some_and(|domain| domain != "localhost");
        let is_virtual_hosted = settings.flag("fs.s3a.path.style.access")? == Some(false) && has_subdomains;
        Ok(Self { url: url.as_str().trim_end_matches('/').to_owned(), region, is_virtual_hosted })
    }

    pub fn bucket_url(&self, bucket: &str) -> String {
        // A certificate's wildcard covers one label.
        let is_label = bucket.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'-');
        match self.is_virtual_hosted && is_label {
            true => self.url.replacen("://", &format!("://{bucket}."), 1),
            false => format!("{}/{bucket}", self.url),
        }
    }

    /// Only Amazon's public endpoints change host. Requests never go to a host that an answer names.
    pub fn in_region(&self, region: &str) -> Self {
        let url = match ["s3", "s3-fips"].into_iter().find(|service| self.url == amazon_url(service, &self.region)) {
            Some(service) => amazon_url(service, region),
            None if self.url == "https://s3.amazonaws.com" => amazon_url("s3", region),
            None => self.url.clone(),
        };
        Self { url, region: region.to_owned(), ..*self }
    }
}

fn amazon_url(service: &str, region: &str) -> String {
    format!("https://{service}.{region}.amazonaws.com{}", if region.starts_with("cn-") { ".cn" } else { "" })
}

pub fn proxy(settings: &Settings) -> Result<Option<Proxy>> {
    let Some(host) = settings.get("fs.s3a.proxy.host") else { return Ok(None) };
    let scheme = if settings.flag("fs.s3a.proxy.ssl.enabled")? == Some(true) { "https" } else { "http" };
    let port =
        settings.number("fs.s3a.proxy.port", 1.0..=65_535.0)?.map_or_else(String::new, |port| format!(":{port}"));
    let proxy = Proxy::all(format!("{scheme}://{host}{port}"))
        .map_err(|_| invalid_setting("fs.s3a.proxy.host", "a host's name"))?;
    Ok(Some(match settings.get("fs.s3a.proxy.username") {
        Some(user) => proxy.basic_auth(user, settings.get("fs.s3a.proxy.password").unwrap_or_default()),
        None => proxy,
    }))
}

/// The headers that the settings call for, by the requests that carry them.
#[derive(Default)]
pub struct Headers {
    pub every_request: HeaderMap,
    /// For whatever makes an object: its ACL and its encryption.
    pub create: HeaderMap,
    /// For an object that is not temporary, since a colder class bills for months and may not be copied from.
    pub storage_class: HeaderMap,
    /// For whatever reads an object or adds to an upload, under SSE-C.
    pub customer_key: HeaderMap,
    /// For a copy, under SSE-C.
    pub source_key: HeaderMap,
}

fn put(headers: &mut HeaderMap, name: &str, value: &str, setting: &str) -> Result<()> {
    let (Ok(name), Ok(value)) = (HeaderName::try_from(name), HeaderValue::try_from(value)) else {
        return Err(invalid_setting(setting, "printable text on one line"));
    };
    if !value.as_bytes().is_ascii() {
        return Err(invalid_setting(setting, "ASCII"));
    }
    headers.insert(name, value);
    Ok(())
}

impl Headers {
    pub fn new(settings: &Settings) -> Result<Self> {
        let mut this = Self::default();
        let (pays, acl, class, encoding) = (
            "fs.s3a.requester.pays.enabled",
            "fs.s3a.acl.default",
            "fs.s3a.create.storage.class",
            "fs.s3a.object.content.encoding",
        );
        if settings.flag(pays)? == Some(true) {
            put(&mut this.every_request, "x-amz-request-payer", "requester", pays)?;
        }
        // Hadoop spells `bucket-owner-read` as `BucketOwnerRead`.
        let canned = |name: &str| {
            CANNED_ACLS.into_iter().find(|known| known.replace('-', "").eq_ignore_ascii_case(&name.replace('-', "")))
        };
        if let Some(name) = settings.parsed(acl, "a canned ACL, such as Private or BucketOwnerFullControl", canned)? {
            put(&mut this.create, "x-amz-acl", name, acl)?;
        }
        if let Some(name) = settings.get(class) {
            put(&mut this.storage_class, "x-amz-storage-class", &name.to_ascii_uppercase(), class)?;
        }
        if let Some(name) = settings.get(encoding) {
            put(&mut this.create, "content-encoding", name, encoding)?;
        }
        this.add_encryption(settings)?;
        Ok(this)
    }

    fn add_encryption(&mut self, settings: &Settings) -> Result<()> {
        const HEADER: &str = "x-amz-server-side-encryption";
        const CONTEXT: &str = "fs.s3a.encryption.context";
        let key = settings.get(ENCRYPTION_KEY);
        match settings.get(ALGORITHM).map(str::to_ascii_uppercase).as_deref() {
            None => Ok(()),
            Some("AES256") if key.is_some() => {
                Err(invalid_setting(ENCRYPTION_KEY, "empty with AES256, whose key is S3's own"))
            }
            Some("AES256") => put(&mut self.create, HEADER, "AES256", ALGORITHM),
            Some(method @ ("SSE-KMS" | "DSSE-KMS")) => {
                if let Some(key) = key {
                    put(&mut self.create, &format!("{HEADER}-aws-kms-key-id"), key, ENCRYPTION_KEY)?;
                }
                let pairs = settings
                    .list(CONTEXT)
                    .map(|pair| pair.split_once('=').map(|(name, value)| (name.trim(), value.trim())));
                let context: serde_json::Value =
                    pairs.collect::<Option<_>>().ok_or_else(|| invalid_setting(CONTEXT, "a list of name=value"))?;
                if settings.get(CONTEXT).is_some() {
                    put(
                        &mut self.create,
                        &format!("{HEADER}-context"),
                        &BASE64_STANDARD.encode(context.to_string()),
                        CONTEXT,
                    )?;
                }
                put(&mut self.create, HEADER, if method == "SSE-KMS" { "aws:kms" } else { "aws:kms:dsse" }, ALGORITHM)
            }
            Some("SSE-C") => {
                let key = key.unwrap_or_default();
                let bytes = BASE64_STANDARD.decode(key).ok().filter(|bytes| bytes.len() == 32);
                let digest =
                    Md5::digest(bytes.ok_or_else(|| invalid_setting(ENCRYPTION_KEY, "32 bytes in base64, for SSE-C"))?);
                for (name, value) in
                    [("algorithm", "AES256"), ("key", key), ("key-md5", &BASE64_STANDARD.encode(digest))]
                {
                    let name = format!("server-side-encryption-customer-{name}");
                    put(&mut self.customer_key, &format!("x-amz-{name}"), value, ENCRYPTION_KEY)?;
                    put(&mut self.source_key, &format!("x-amz-copy-source-{name}"), value, ENCRYPTION_KEY)?;
                }
                self.create.extend(self.customer_key.clone());
                Ok(())
            }
            Some("CSE-KMS" | "CSE-CUSTOM") => Err(unsupported_setting(ALGORITHM)),
            Some(_) => Err(invalid_setting(ALGORITHM, "AES256, SSE-KMS, DSSE-KMS or SSE-C")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn endpoint(pairs: &[(&str, &str)]) -> Endpoint {
        Endpoint::new(&Settings::of(pairs)).unwrap()
    }

    #[test]
    fn another_region_changes_the_host_only_at_amazon() {
        let moved = |pairs| endpoint(pairs).in_region("eu-west-1").url;
        assert_eq!(moved(&[]), "https://s3.eu-west-1.amazonaws.com");
        assert_eq!(moved(&[(ENDPOINT, "s3.amazonaws.com")]), "https://s3.eu-west-1.amazonaws.com");
        assert_eq!(moved(&[(FIPS, "true")]), "https://s3-fips.eu-west-1.amazonaws.com");
        assert_eq!(moved(&[(ENDPOINT, "store.example:9000")]), "https://store.example:9000");
    }

    #[test]
    fn a_bucket_goes_in_the_host_name_on_request_and_where_it_can() {
        let hosted = |host| endpoint(&[(ENDPOINT, host), ("fs.s3a.path.style.access", "false")]);
        assert_eq!(hosted("store.example").bucket_url("logs"), "https://logs.store.example");
        assert_eq!(hosted("store.example").bucket_url("my.logs"), "https://store.example/my.logs");
        assert_eq!(hosted("127.0.0.1").bucket_url("logs"), "https://127.0.0.1/logs");
        assert_eq!(endpoint(&[(ENDPOINT, "store.example")]).bucket_url("logs"), "https://store.example/logs");
    }
}
