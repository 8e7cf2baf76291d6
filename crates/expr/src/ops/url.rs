//! `new URL`, for web addresses with a plain host. A URL is held as its `href`, and its parts are cut from that.
//!
//! Whatever the URL standard would rewrite in some less obvious way falls back: a user name, a host past ASCII or spelled
//! as a number, dot segments, backslashes and control characters.

use super::{convert::push_str, uri::push_escaped};
use crate::context::Context;

const SCHEMES: [(&str, &str); 5] = [("https:", "443"), ("http:", "80"), ("wss:", "443"), ("ws:", "80"), ("ftp:", "21")];

/// Each part keeps the mark that starts or ends it, as the properties of a URL do.
#[derive(Clone, Copy)]
pub struct Parts<'t> {
    protocol: &'t str,
    host: &'t str,
    path: &'t str,
    query: &'t str,
    fragment: &'t str,
}

fn cut(text: &str, is_mark: impl Fn(u8) -> bool) -> (&str, &str) {
    text.split_at(text.bytes().position(is_mark).unwrap_or(text.len()))
}

impl<'t> Parts<'t> {
    pub fn of(text: &'t str) -> Option<Self> {
        let (protocol, rest) = text.split_at(text.bytes().position(|byte| byte == b':')? + 1);
        let (host, rest) = cut(rest.strip_prefix("//")?, |byte| matches!(byte, b'/' | b'?' | b'#'));
        Some(Self::at(protocol, host, rest))
    }

    fn at(protocol: &'t str, host: &'t str, rest: &'t str) -> Self {
        let (rest, fragment) = rest.split_at(memchr::memchr(b'#', rest.as_bytes()).unwrap_or(rest.len()));
        let (path, query) = cut(rest, |byte| byte == b'?');
        Self { protocol, host, path, query, fragment }
    }

    fn name_and_port(self) -> (&'t str, &'t str) {
        let (name, port) = cut(self.host, |byte| byte == b':');
        (name, port.get(1..).unwrap_or(""))
    }

    /// The query, without its `?`.
    pub fn query(self) -> &'t str {
        self.query.get(1..).unwrap_or("")
    }
}

/// A property of the URL with that `href`, if it is a string.
pub fn property<'t>(href: &'t str, name: &str) -> Option<&'t str> {
    let parts = Parts::of(href)?;
    let unless_bare = |part: &'t str| if part.len() > 1 { part } else { "" };
    Some(match name {
        "href" => href,
        "origin" => &href[..parts.protocol.len() + 2 + parts.host.len()],
        "protocol" => parts.protocol,
        "host" => parts.host,
        "hostname" => parts.name_and_port().0,
        "port" => parts.name_and_port().1,
        "pathname" => parts.path,
        "search" => unless_bare(parts.query),
        "hash" => unless_bare(parts.fragment),
        "username" | "password" => "",
        _ => return None,
    })
}

/// The `href` of `new URL(text, base)`. The inner `None` is for text on which that surely throws.
pub fn parse<'a>(cx: &Context<'a>, text: &'a str, base: Option<&'a str>) -> Option<Option<&'a str>> {
    let base = match base {
        Some(base) => Some(Parts::of(parse(cx, base, None)??)?),
        None if !text.contains(':') => return Some(None),
        None => None,
    };
    let is_path = text.starts_with('/') && !text.starts_with("//");
    let parts = match base {
        Some(base) if is_path => Parts::at(base.protocol, base.host, text),
        _ => Parts::of(text)?,
    };
    let &(protocol, usual_port) = SCHEMES.iter().find(|(protocol, _)| protocol.eq_ignore_ascii_case(parts.protocol))?;
    let (name, port) = parts.name_and_port();
    let kinds = text.bytes().fold(0, |kinds, byte| kinds | KINDS[usize::from(byte)]);
    let is_plain_port = port.is_empty() || (!port.starts_with(['0', '+']) && port.parse::<u16>().is_ok());
    if kinds & REWRITTEN != 0
        || text.ends_with(' ')
        || !is_plain_host(name)
        || !is_plain_port
        || !is_plain_path(parts.path)
    {
        return None;
    }
    let port = if port == usual_port { "" } else { port };
    let keeps_host = name.len() + port.len() + usize::from(!port.is_empty()) == parts.host.len();
    let is_lower = parts.protocol == protocol && !name.bytes().any(|byte| byte.is_ascii_uppercase());
    if kinds == 0 && keeps_host && is_lower && !is_path && !parts.path.is_empty() {
        return Some(Some(text));
    }
    let href = cx.build(|out| {
        out.extend([protocol, "//", name, if port.is_empty() { "" } else { ":" }, port]);
        out.make_ascii_lowercase();
        push_str(out, if parts.path.is_empty() { "/" } else { "" })?;
        for (part, escaped) in [(parts.path, &b" \"<>`{}"[..]), (parts.query, b" \"<>'"), (parts.fragment, b" \"<>`")] {
            push_escaped(out, part, |byte| !escaped.contains(&byte))?;
        }
        Some(())
    });
    href.map(Some)
}

const ESCAPED: u8 = 1;
const REWRITTEN: u8 = 2;

/// What may become of each byte in some part of a URL.
static KINDS: [u8; 256] = {
    let (mut kinds, mut byte) = ([0; 256], 0);
    while byte < 256 {
        kinds[byte] = match byte as u8 {
            ..b' ' | b'\\' | 0x7f => REWRITTEN,
            b' ' | b'"' | b'<' | b'>' | b'`' | b'{' | b'}' | b'\'' | 0x80.. => ESCAPED,
            _ => 0,
        };
        byte += 1;
    }
    kinds
};

fn is_plain_host(name: &str) -> bool {
    let is_ascii = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'-' | b'_'));
    let is_punycode =
        name.as_bytes().windows(4).any(|start| start[2..] == *b"--" && start[..2].eq_ignore_ascii_case(b"xn"));
    let last_label = &name[name.bytes().rposition(|byte| byte == b'.').map_or(0, |dot| dot + 1)..];
    let is_name = last_label.bytes().next().is_some_and(|first| first.is_ascii_alphabetic());
    is_ascii && !is_punycode && (is_name || name.parse::<std::net::Ipv4Addr>().is_ok())
}

/// Versions of the standard differ on `^` and `|` in a path.
fn is_plain_path(path: &str) -> bool {
    let bytes = path.as_bytes();
    bytes.iter().enumerate().all(|(at, byte)| match byte {
        b'/' => !matches!(bytes[at + 1..], [b'.'] | [b'.', b'.' | b'/' | b'%', ..] | [b'%', b'2', b'e' | b'E', ..]),
        _ => !matches!(byte, b'^' | b'|'),
    })
}
