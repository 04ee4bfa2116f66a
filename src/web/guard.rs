//! Who may use the console: no other site in the same browser, and nobody without the token.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::header::{AUTHORIZATION, CONTENT_TYPE, COOKIE, HOST, ORIGIN, SET_COOKIE};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use subtle::ConstantTimeEq;

use super::Shared;
use super::api::Failure;

/// Nothing is loaded from outside, no script runs that is not ours, and no page can frame ours.
const HEADERS: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    ("cross-origin-resource-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    ("cache-control", "no-store"),
];
/// Browsers keep a cookie this long at most. Each visit renews it.
const COOKIE_SECONDS: u32 = 400 * 86_400;

fn text(headers: &HeaderMap, name: impl axum::http::header::AsHeaderName) -> Option<&str> {
    headers.get(name).map(|value| value.to_str().unwrap_or("unreadable"))
}

pub async fn keep_other_sites_out(
    State(shared): State<Arc<Shared>>,
    request: Request,
    next: Next,
) -> Response {
    let mut response = match check_site(&request, &shared.settings.hosts) {
        Ok(()) => next.run(request).await,
        Err(failure) => failure.into_response(),
    };
    for (name, value) in HEADERS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

fn check_site(request: &Request, hosts: &[String]) -> Result<(), Failure> {
    let forbid = |reason: &str| Err(Failure(StatusCode::FORBIDDEN, reason.into()));
    let headers = request.headers();
    // A site can point a name of its own at this computer, but it cannot own an address.
    let host = text(headers, HOST).unwrap_or_default();
    let is_ours = |authority: Authority| {
        let name = authority.host();
        let is_address = name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
        is_address
            || hosts
                .iter()
                .map(String::as_str)
                .chain(["localhost"])
                .any(|known| known.eq_ignore_ascii_case(name))
    };
    if !host.parse().is_ok_and(is_ours) {
        return forbid("the console is not known by this name; add it to `hosts` in [web]");
    }
    let origin_differs = text(headers, ORIGIN).is_some_and(|origin| {
        origin.split_once("://").is_none_or(|(_, rest)| !rest.eq_ignore_ascii_case(host))
    });
    // A link from elsewhere may open the page itself.
    let comes_from_elsewhere =
        matches!(text(headers, "sec-fetch-site"), Some("cross-site" | "same-site"))
            && request.uri().path() != "/";
    if origin_differs || comes_from_elsewhere {
        return forbid("other sites may not use the console");
    }
    // A form cannot send this type, and a script may only after a preflight, which fails here.
    let is_json =
        text(headers, CONTENT_TYPE).is_some_and(|kind| kind.starts_with("application/json"));
    if request.method() == Method::POST && !is_json {
        return Err(Failure(
            StatusCode::UNSUPPORTED_MEDIA_TYPE,
            "send JSON, with Content-Type: application/json".into(),
        ));
    }
    Ok(())
}

/// Cookies are shared by all ports of a host, so each console has its own.
fn cookie_name(shared: &Shared) -> String {
    format!("bosmodem-{}", shared.settings.listen.port())
}

pub async fn require_token(
    State(shared): State<Arc<Shared>>,
    request: Request,
    next: Next,
) -> Response {
    let Some(token) = &shared.settings.token else { return next.run(request).await };
    let bearer =
        text(request.headers(), AUTHORIZATION).and_then(|value| value.strip_prefix("Bearer "));
    let cookies = text(request.headers(), COOKIE)
        .unwrap_or_default()
        .split(';')
        .filter_map(|cookie| cookie.trim().split_once('='));
    let cookie =
        cookies.filter(|(name, _)| *name == cookie_name(&shared)).map(|(_, value)| value).next();
    if bearer.or(cookie).is_some_and(|offered| offered.as_bytes().ct_eq(token.as_bytes()).into()) {
        next.run(request).await
    } else {
        Failure(StatusCode::UNAUTHORIZED, "the token is missing or wrong".into()).into_response()
    }
}

/// Turns the token into a cookie, since a browser's event stream can send no header.
pub async fn login(State(shared): State<Arc<Shared>>) -> Response {
    let cookie = |token| {
        [(
            SET_COOKIE,
            format!(
                "{}={token}; HttpOnly; SameSite=Strict; Path=/; Max-Age={COOKIE_SECONDS}",
                cookie_name(&shared)
            ),
        )]
    };
    (shared.settings.token.as_ref().map(cookie), axum::Json(serde_json::json!({}))).into_response()
}
