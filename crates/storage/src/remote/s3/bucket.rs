//! S3's operations. Keys are taken as they are, and none succeeds on its status alone.

use std::{ops::Range, time::Duration};

use base64::{Engine, prelude::BASE64_STANDARD};
use bytes::Bytes;
use md5::{Digest, Md5};
use percent_encoding::percent_decode_str;
use reqwest::{Method, StatusCode};

use super::{
    config::{self, Headers},
    http::{Attempt, Failure, Request, Response, Transport, children, encoded_key, text_of},
};
use crate::{Code, Error, Result, Settings};

const MAX_DELETES: usize = 1000;
const MAX_PARTS: u64 = 10_000;
const PART_SIZES: (u64, u64) = (5 << 20, 5 << 30);

#[derive(Clone, PartialEq)]
pub struct Object {
    pub key: String,
    pub size: u64,
    pub etag: String,
}

#[derive(Default)]
pub struct Listing {
    pub objects: Vec<Object>,
    /// With their final slashes.
    pub prefixes: Vec<String>,
    /// Asks for the next page.
    pub token: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Depth {
    Children,
    All,
}

/// A multipart upload.
pub struct Upload {
    key: String,
    id: String,
}

pub struct Bucket {
    /// Such as `s3://logs`.
    pub root: String,
    name: String,
    pub transport: Transport,
    headers: Headers,
    deletes_in_bulk: bool,
    puts_conditionally: bool,
    /// A larger object is copied in parts of this size.
    copy_part_bytes: u64,
}

/// Some servers quote a tag in a header but not in a listing.
fn unquoted(etag: &str) -> String {
    etag.trim_matches('"').to_owned()
}

fn escaped(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() || "<>&".contains(c) { format!("&#{};", c as u32) } else { c.into() })
        .collect()
}

fn header_of<'a>(response: &'a Response, name: &str) -> Attempt<&'a str> {
    response.header(name).ok_or_else(|| Failure::Transport(format!("the store's answer has no {name}")))
}

impl Bucket {
    pub fn connect(root: &str, name: &str, settings: &Settings, timeout: Duration) -> Result<Self> {
        if !config::is_plain_name(name) || name.starts_with('.') {
            let problem = "a bucket's name has only letters, digits, dots, hyphens and underscores";
            return Err(Error::new(Code::InvalidArgument, format!("Cannot reach {root}: {problem}")));
        }
        let settings = config::for_bucket(settings, name)?;
        let headers = Headers::new(&settings)?;
        let threshold = settings.size("fs.s3a.multipart.threshold")?.unwrap_or(1 << 30);
        Ok(Self {
            root: root.to_owned(),
            name: name.to_owned(),
            transport: Transport::new(root, name, &settings, headers.every_request.clone(), timeout)?,
            headers,
            deletes_in_bulk: settings.flag("fs.s3a.multiobjectdelete.enable")? != Some(false),
            puts_conditionally: settings.flag("fs.s3a.create.conditional.enabled")? != Some(false),
            copy_part_bytes: threshold.clamp(PART_SIZES.0, PART_SIZES.1),
        })
    }

    pub async fn head(&self, key: &str) -> Attempt<Option<Object>> {
        let request = Request::new(Method::HEAD, key).headers(&self.headers.customer_key);
        let found = self.transport.send(request, |response| {
            let size = header_of(response, "content-length")?
                .parse()
                .map_err(|_| Failure::Transport("a malformed length".into()))?;
            Ok(Object { key: key.to_owned(), size, etag: unquoted(response.header("etag").unwrap_or_default()) })
        });
        match found.await {
            Err(failure) if failure.status() == Some(404) => Ok(None),
            found => found.map(Some),
        }
    }

    /// `None` if the object is no longer the one that was listed.
    pub async fn get(&self, object: &Object, range: Range<u64>) -> Attempt<Option<Bytes>> {
        let mut request = Request::new(Method::GET, &object.key).headers(&self.headers.customer_key);
        request = request.header("range", &format!("bytes={}-{}", range.start, range.end - 1));
        if !object.etag.is_empty() {
            request = request.header("if-match", &format!("\"{}\"", object.etag));
        }
        let expected = format!("bytes {}-{}/{}", range.start, range.end - 1, object.size);
        let fetched = self.transport.send(request, |response| {
            let is_same = match response.status {
                StatusCode::PARTIAL_CONTENT => header_of(response, "content-range")? == expected,
                _ => response.body.len() as u64 == object.size,
            };
            Ok(is_same.then(|| response.body.clone()))
        });
        match fetched.await {
            Err(failure) if matches!(failure.status(), Some(404 | 412 | 416)) => Ok(None),
            fetched => fetched,
        }
    }

    pub async fn list_page(
        &self,
        prefix: &str,
        depth: Depth,
        most: Option<u32>,
        token: Option<String>,
    ) -> Attempt<Listing> {
        // Encoded, since XML cannot hold every character that a key can.
        let mut request =
            Request::new(Method::GET, "").query("list-type", 2).query("encoding-type", "url").query("prefix", prefix);
        request.query.extend((depth == Depth::Children).then(|| ("delimiter", "/".to_owned())));
        request.query.extend(most.map(|most| ("max-keys", most.to_string())));
        request.query.extend(token.map(|token| ("continuation-token", token)));
        let read = |response: &Response| {
            response.xml("ListBucketResult", |result| {
                let is_encoded = text_of(result, "EncodingType") == Some("url");
                let decoded = |text: &str| match is_encoded {
                    true => percent_decode_str(&text.replace('+', " ")).decode_utf8().ok().map(String::from),
                    false => Some(text.to_owned()),
                };
                let objects = children(result, "Contents").map(|item| {
                    let (key, size) = (decoded(text_of(item, "Key")?)?, text_of(item, "Size")?.parse().ok()?);
                    Some(Object { key, size, etag: unquoted(text_of(item, "ETag").unwrap_or_default()) })
                });
                let prefixes = children(result, "CommonPrefixes").map(|item| decoded(text_of(item, "Prefix")?));
                let token = text_of(result, "NextContinuationToken").map(str::to_owned);
                Some(Listing {
                    objects: objects.collect::<Option<_>>()?,
                    prefixes: prefixes.collect::<Option<_>>()?,
                    token: if text_of(result, "IsTruncated") == Some("true") { Some(token?) } else { None },
                })
            })
        };
        self.transport.send(request, read).await
    }

    pub async fn list(&self, prefix: &str, depth: Depth) -> Attempt<Listing> {
        let mut all = self.list_page(prefix, depth, None, None).await?;
        while all.token.is_some() {
            let page = self.list_page(prefix, depth, None, all.token).await?;
            all.objects.extend(page.objects);
            all.prefixes.extend(page.prefixes);
            all.token = page.token;
        }
        Ok(all)
    }

    fn creation<'a>(&self, method: Method, key: &'a str, is_lasting: bool) -> Request<'a> {
        let request = Request::new(method, key).headers(&self.headers.create);
        if is_lasting { request.headers(&self.headers.storage_class) } else { request }
    }

    pub async fn put(&self, key: &str, body: Bytes) -> Attempt<()> {
        self.transport.send(self.creation(Method::PUT, key, false).body(body), Response::without_error).await
    }

    /// Does nothing if the key is taken, in a store that can tell.
    pub async fn put_if_absent(&self, key: &str, body: Bytes) -> Attempt<()> {
        if self.puts_conditionally {
            let request = self.creation(Method::PUT, key, false).header("if-none-match", "*").body(body.clone());
            match self.transport.send(request, Response::without_error).await {
                Err(failure) if failure.status() == Some(412) => return Ok(()),
                Err(failure) if failure.status() == Some(501) || failure.has_code("NotImplemented") => {}
                settled => return settled,
            }
        }
        self.put(key, body).await
    }

    pub async fn start_upload(&self, key: &str, is_lasting: bool) -> Attempt<Upload> {
        let request = self.creation(Method::POST, key, is_lasting).query("uploads", "");
        let read = |response: &Response| {
            response.xml("InitiateMultipartUploadResult", |result| text_of(result, "UploadId").map(str::to_owned))
        };
        Ok(Upload { key: key.to_owned(), id: self.transport.send(request, read).await? })
    }

    fn within<'a>(&self, upload: &'a Upload, method: Method) -> Request<'a> {
        Request::new(method, &upload.key).query("uploadId", &upload.id).headers(&self.headers.customer_key)
    }

    /// Parts count from 1. Gives the part's tag.
    pub async fn put_part(&self, upload: &Upload, number: usize, body: Bytes) -> Attempt<String> {
        let request = self.within(upload, Method::PUT).query("partNumber", number).body(body);
        self.transport
            .send(request, |response| response.without_error().and_then(|()| header_of(response, "etag").map(unquoted)))
            .await
    }

    /// Gives the object's tag, or an empty one if that was lost.
    pub async fn complete_upload(&self, upload: &Upload, etags: &[String], size: u64) -> Attempt<String> {
        let part = |(etag, number): (&String, u32)| {
            format!("<Part><PartNumber>{number}</PartNumber><ETag>\"{}\"</ETag></Part>", escaped(etag))
        };
        let parts: String = etags.iter().zip(1..).map(part).collect();
        let request = self
            .within(upload, Method::POST)
            .body(format!("<CompleteMultipartUpload>{parts}</CompleteMultipartUpload>"));
        match self.send_for_etag(request, "CompleteMultipartUploadResult").await {
            // An earlier try may have completed it.
            Err(failure) if failure.has_code("NoSuchUpload") => match self.head(&upload.key).await? {
                Some(object) if object.size == size => Ok(String::new()),
                _ => Err(failure),
            },
            completed => completed,
        }
    }

    /// The parts of an abandoned upload would be stored, and billed, for ever. Its own failure is the one to report.
    pub async fn abort_upload(&self, upload: &Upload) {
        let request = Request::new(Method::DELETE, &upload.key).query("uploadId", &upload.id);
        let _ = self.transport.send(request, Response::without_error).await;
    }

    async fn send_for_etag(&self, request: Request<'_>, root: &str) -> Attempt<String> {
        self.transport
            .send(request, |response| response.xml(root, |result| text_of(result, "ETag").map(unquoted)))
            .await
    }

    /// Copies within the store, and gives the copy's tag.
    pub async fn copy(&self, from: &Object, to: &str, is_lasting: bool) -> Attempt<String> {
        let source = format!("{}/{}", self.name, encoded_key(&from.key));
        if from.size <= self.copy_part_bytes {
            let request = self.creation(Method::PUT, to, is_lasting).header("x-amz-copy-source", &source);
            return self.send_for_etag(request.headers(&self.headers.source_key), "CopyObjectResult").await;
        }
        let upload = self.start_upload(to, is_lasting).await?;
        let copied = async {
            let (step, mut etags) = (self.copy_part_bytes.max(from.size.div_ceil(MAX_PARTS)), Vec::new());
            for start in (0..from.size.div_ceil(step)).map(|part| part * step) {
                let range = format!("bytes={start}-{}", from.size.min(start + step) - 1);
                let request = self
                    .within(&upload, Method::PUT)
                    .query("partNumber", etags.len() + 1)
                    .headers(&self.headers.source_key);
                let request = request.header("x-amz-copy-source", &source).header("x-amz-copy-source-range", &range);
                etags.push(self.send_for_etag(request, "CopyPartResult").await?);
            }
            self.complete_upload(&upload, &etags, from.size).await
        }
        .await;
        if copied.is_err() {
            self.abort_upload(&upload).await;
        }
        copied
    }

    pub async fn delete(&self, keys: &[&str]) -> Attempt<()> {
        for batch in keys.chunks(if self.deletes_in_bulk { MAX_DELETES } else { 1 }) {
            if !self.deletes_in_bulk {
                match self.transport.send(Request::new(Method::DELETE, batch[0]), Response::without_error).await {
                    Err(failure) if failure.status() != Some(404) => return Err(failure),
                    _ => continue,
                }
            }
            let objects: String =
                batch.iter().map(|key| format!("<Object><Key>{}</Key></Object>", escaped(key))).collect();
            let body = format!("<Delete xmlns=\"http://s3.amazonaws.com/doc/2006-03-01/\">{objects}</Delete>");
            let digest = BASE64_STANDARD.encode(Md5::digest(&body));
            let request = Request::new(Method::POST, "").query("delete", "").header("content-md5", &digest);
            // Each key succeeds or fails by itself.
            let read = |response: &Response| {
                let first_failure = response.xml("DeleteResult", |result| {
                    let mut errors =
                        children(result, "Error").filter(|&error| text_of(error, "Code") != Some("NoSuchKey"));
                    Some(errors.next().map(|error| response.refusal(Some(error))))
                })?;
                first_failure.map_or(Ok(()), Err)
            };
            self.transport.send(request.header("content-type", "application/xml").body(body), read).await?;
        }
        Ok(())
    }
}
