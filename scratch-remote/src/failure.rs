//! Wording a failure without any credential.
//!
//! An error of `object_store` quotes the URL and the server's answer, and S3 answers a wrong signature with the
//! key's id and the session's token. So only the status and the error's code are taken from it.

use std::error::Error;
use std::{env, io, iter};

pub(crate) fn to_io(error: object_store::Error) -> io::Error {
    use object_store::Error::{PermissionDenied, Unauthenticated};
    let is_refusal = matches!(error, PermissionDenied { .. } | Unauthenticated { .. });
    let cause = first_cause(&error);
    let is_too_large =
        cause.contains("status code: 413") || code(&error).as_deref() == Some("EntityTooLarge");
    let kind = match (is_refusal, is_too_large) {
        (true, _) => io::ErrorKind::PermissionDenied,
        (_, true) => io::ErrorKind::FileTooLarge,
        _ => io::ErrorKind::Other,
    };
    let message = match (cause.split_once("status code: "), code(&error)) {
        (Some((_, answer)), code) => {
            let status = answer.split(':').next().unwrap_or_default();
            let code = code.map(|code| format!(" ({code})")).unwrap_or_default();
            format!("it answered {status}{code}{}", if is_refusal { "; check the credentials" } else { "" })
        }
        (None, Some(code)) => format!("it answered with the error {code}"),
        (None, None) if cause.contains("scheme is not allowed") => {
            "its endpoint is plain HTTP; allow that with AWS_ALLOW_HTTP=true, or the like for its cloud"
                .to_owned()
        }
        (None, None) => without_secrets(cause),
    };
    io::Error::new(kind, message)
}

/// As in `<Code>NoSuchBucket</Code>`.
pub(crate) fn code(error: &object_store::Error) -> Option<String> {
    let cause = first_cause(error);
    let code = cause.split_once("<Code>")?.1.split_once('<')?.0;
    (code.len() < 64 && code.bytes().all(|byte| byte.is_ascii_alphabetic()))
        .then(|| without_secrets(code.into()))
}

pub(crate) fn first_cause(error: &(dyn Error + 'static)) -> String {
    iter::successors(Some(error), |error| (*error).source()).last().unwrap_or(error).to_string()
}

/// The error for a variable that does not parse may quote it.
fn without_secrets(mut text: String) -> String {
    const SHORTEST: usize = 6;
    for (name, value) in env::vars_os() {
        let is_secret =
            ["KEY", "SECRET", "TOKEN", "PASSWORD"].iter().any(|it| name.to_string_lossy().contains(it));
        if let Some(value) = value.to_str().filter(|value| is_secret && value.len() >= SHORTEST) {
            text = text.replace(value, "***");
        }
    }
    text
}
