//! Keeps other sites' pages from using the server through the user's browser.

use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; connect-src 'self'; \
                      img-src 'self' data:; frame-ancestors 'none'";

pub async fn guard(State(port): State<u16>, request: Request, next: Next) -> Response {
    if !is_own(request.headers(), port) {
        return (StatusCode::FORBIDDEN, format!("Open this page at http://127.0.0.1:{port}/\n")).into_response();
    }
    let mut response = next.run(request).await;
    let fixed = [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    response.headers_mut().extend(fixed.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

/// A foreign Host is a name that was pointed at this machine; a foreign Origin is another site's script.
fn is_own(headers: &HeaderMap, port: u16) -> bool {
    let own = |name, scheme: &str| {
        let is_local = |value: &HeaderValue| {
            ["127.0.0.1", "localhost"].iter().any(|host| *value == format!("{scheme}{host}:{port}"))
        };
        headers.get_all(name).iter().all(is_local)
    };
    headers.contains_key(header::HOST) && own(header::HOST, "") && own(header::ORIGIN, "http://")
}
