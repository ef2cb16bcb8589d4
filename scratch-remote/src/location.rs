//! From a URL and the usual variables to a store.
//!
//! Without credentials, `object_store` would ask the cloud's metadata address for the instance's. Unless the
//! operator wants that, such a store is told to sign nothing, and so asks nobody.

use std::sync::{Arc, Once};
use std::time::Duration;
use std::{env, io};

use base64::prelude::{BASE64_STANDARD, Engine};
use http::header::{AUTHORIZATION, HeaderMap, HeaderValue};
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::azure::{AzureConfigKey, MicrosoftAzureBuilder};
use object_store::gcp::{GoogleCloudStorageBuilder, GoogleConfigKey};
use object_store::http::HttpBuilder;
use object_store::path::Path;
use object_store::{BackoffConfig, ClientConfigKey, ClientOptions, ObjectStore, RetryConfig};
use percent_encoding::percent_decode_str;
use scratch::shared::Store;
use url::Url;

use crate::failure::to_io;
use crate::store::{Remote, Service};
use crate::variables;
use crate::web_upload::WebUpload;

/// A large object takes as long as it takes. Only silence is limited, and `Job` does that.
const NO_TIMEOUT: &str = "365days";

pub(crate) fn open(url: &str, timeout: Duration) -> Option<io::Result<Box<dyn Store>>> {
    let service = match url.split_once("://")?.0.to_ascii_lowercase().as_str() {
        "s3" => Service::S3,
        "gs" => Service::Google,
        "az" => Service::Azure,
        "https" | "http" => Service::Web,
        _ => return None,
    };
    Some(connect(service, url, timeout))
}

fn connect(service: Service, url: &str, timeout: Duration) -> io::Result<Box<dyn Store>> {
    let invalid = |problem: &str| io::Error::other(format!("its URL is not valid: {problem}"));
    let url = Url::parse(url).map_err(|cause| invalid(&cause.to_string()))?;
    let bucket =
        url.host_str().filter(|host| !host.is_empty()).ok_or_else(|| invalid("it names no bucket"))?;
    if service != Service::Web && (url.authority() != bucket || url.query().is_some()) {
        return Err(invalid(
            "it takes only a bucket and a prefix; credentials and the endpoint go in variables",
        ));
    }
    if service != Service::Web && !variables::is_plain_name(bucket) {
        return Err(invalid("a bucket's name has only letters, digits, `-`, `_` and `.`"));
    }
    let prefix = Path::from_url_path(if service == Service::Web { "" } else { url.path() })
        .map_err(|_| invalid("its prefix has an empty part, `.` or `..`"))?;
    // reqwest panics without a provider. One that the program has chosen stays.
    #[allow(deprecated)]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let (objects, web_upload) = match service {
        Service::S3 => (s3(bucket)?, None),
        Service::Google => (google(bucket)?, None),
        Service::Azure => (azure(bucket)?, None),
        Service::Web => web(url.clone()).map(|(objects, upload)| (objects, Some(upload)))?,
    };
    Ok(Box::new(Remote { service, objects, prefix, timeout, web_upload, denial_warning: Once::new() }))
}

fn may_ask_instance() -> bool {
    env::var("SCRATCH_SHARED_INSTANCE_CREDENTIALS").is_ok_and(|value| value == "1" || value == "true")
}

/// Once more at once, for a kept connection that has gone. Beyond that, a local fill is the better retry.
fn retry() -> RetryConfig {
    let pause = Duration::from_millis(20);
    let backoff = BackoffConfig { init_backoff: pause, max_backoff: pause * 2, base: 2.0 };
    RetryConfig { backoff, max_retries: 1, ..RetryConfig::default() }
}

fn s3(bucket: &str) -> io::Result<Arc<dyn ObjectStore>> {
    use AmazonS3ConfigKey::{AccessKeyId, Client, RoleArn, SecretAccessKey, WebIdentityTokenFile};
    let builder = AmazonS3Builder::new().with_config(Client(ClientConfigKey::Timeout), NO_TIMEOUT);
    let mut builder = variables::with_prefix("AWS_")?
        .into_iter()
        .fold(builder, |it, (key, value)| it.with_config(key, value));
    let has = |key| builder.get_config_value(&key).is_some();
    if !(has(AccessKeyId)
        || has(SecretAccessKey)
        || (has(WebIdentityTokenFile) && has(RoleArn))
        || may_ask_instance())
    {
        builder = builder.with_skip_signature(true);
    }
    Ok(Arc::new(builder.with_bucket_name(bucket).with_retry(retry()).build().map_err(to_io)?))
}

fn google(bucket: &str) -> io::Result<Arc<dyn ObjectStore>> {
    use GoogleConfigKey::{ApplicationCredentials, BearerToken, Client, ServiceAccount, ServiceAccountKey};
    let builder = GoogleCloudStorageBuilder::new().with_config(Client(ClientConfigKey::Timeout), NO_TIMEOUT);
    let mut builder = variables::with_prefix("GOOGLE_")?
        .into_iter()
        .fold(builder, |it, (key, value)| it.with_config(key, value));
    let has = |key| builder.get_config_value(&key).is_some();
    if !([ServiceAccount, ServiceAccountKey, ApplicationCredentials, BearerToken].into_iter().any(has)
        || may_ask_instance())
    {
        // An upload in parts would ask for a token even so.
        builder = builder.with_skip_signature(true).with_bearer_token("");
    }
    Ok(Arc::new(builder.with_bucket_name(bucket).with_retry(retry()).build().map_err(to_io)?))
}

fn azure(container: &str) -> io::Result<Arc<dyn ObjectStore>> {
    use AzureConfigKey::{
        AccessKey, AuthorityId, Client, ClientId, ClientSecret, FederatedTokenFile, SasKey, Token,
    };
    let builder = MicrosoftAzureBuilder::new().with_config(Client(ClientConfigKey::Timeout), NO_TIMEOUT);
    let mut builder = variables::with_prefix("AZURE_")?
        .into_iter()
        .fold(builder, |it, (key, value)| it.with_config(key, value));
    let has = |key| builder.get_config_value(&key).is_some();
    let has_client = has(ClientId) && has(AuthorityId) && (has(ClientSecret) || has(FederatedTokenFile));
    let is_on = |key| builder.get_config_value(&key).is_some_and(|value| value == "true" || value == "1");
    let is_chosen = has(AzureConfigKey::CredentialType)
        && env::var("AZURE_CREDENTIAL_TYPE").as_deref() != Ok("auto")
        || is_on(AzureConfigKey::UseAzureCli)
        || is_on(AzureConfigKey::UseEmulator);
    if !([AccessKey, Token, SasKey].into_iter().any(has) || has_client || is_chosen || may_ask_instance()) {
        builder = builder.with_skip_signature(true);
    }
    Ok(Arc::new(builder.with_container_name(container).with_retry(retry()).build().map_err(to_io)?))
}

/// The credentials move from the URL to a header, so that no error or log of another crate can quote them.
fn web(mut url: Url) -> io::Result<(Arc<dyn ObjectStore>, WebUpload)> {
    let mut headers = HeaderMap::new();
    if !url.username().is_empty() || url.password().is_some() {
        let (user, password) =
            (percent_decode_str(url.username()), percent_decode_str(url.password().unwrap_or("")));
        let pair: Vec<u8> = user.chain(*b":").chain(password).collect();
        let mut value = HeaderValue::try_from(format!("Basic {}", BASE64_STANDARD.encode(pair)))
            .expect("Base64 has only letters that a header can hold");
        value.set_sensitive(true);
        headers.insert(AUTHORIZATION, value);
        let _ = (url.set_username(""), url.set_password(None));
    }
    if let Ok(mut path) = url.path_segments_mut() {
        path.pop_if_empty();
    }
    let options = ClientOptions::new()
        .with_allow_http(url.scheme() == "http")
        .with_default_headers(headers.clone())
        .with_timeout_disabled();
    let builder = HttpBuilder::new().with_url(url.clone()).with_client_options(options).with_retry(retry());
    Ok((Arc::new(builder.build().map_err(to_io)?), WebUpload { root: url, headers }))
}
