//! From a URL and the usual variables to a store.

use std::io;
use std::sync::{Arc, Once};
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use http::header::{AUTHORIZATION, HeaderMap, HeaderValue};
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::azure::{AzureConfigKey, MicrosoftAzureBuilder};
use object_store::gcp::{GoogleCloudStorageBuilder, GoogleConfigKey};
use object_store::http::HttpBuilder;
use object_store::path::Path;
use object_store::{BackoffConfig, Certificate, ClientOptions, ObjectStore, RetryConfig};
use percent_encoding::percent_decode_str;
use scratch::__private::trusted_roots;
use scratch::shared::Store;
use url::Url;

use crate::failure::{first_cause, to_io};
use crate::store::{Remote, Service};
use crate::web_upload::WebUpload;
use crate::{anonymous, variables};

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

/// A large object takes as long as it takes. Only silence is limited, and `Job` does that.
fn client_options() -> ClientOptions {
    let options = ClientOptions::new().with_timeout_disabled();
    // Left to itself, the client would not start on a system without certificates, even for plain HTTP.
    let Some(roots) = trusted_roots().filter(|_| !variables::distrust_system()) else { return options };
    let roots = roots.iter().flat_map(|root| Certificate::from_der(root));
    roots.fold(options.with_no_system_certificates(true), ClientOptions::with_root_certificate)
}

/// Once more at once, for a kept connection that has gone. Beyond that, a local fill is the better retry.
fn retry() -> RetryConfig {
    let pause = Duration::from_millis(20);
    let backoff = BackoffConfig { init_backoff: pause, max_backoff: pause * 2, base: 2.0 };
    RetryConfig { backoff, max_retries: 1, ..RetryConfig::default() }
}

fn s3(bucket: &str) -> io::Result<Arc<dyn ObjectStore>> {
    use AmazonS3ConfigKey::{AccessKeyId, RoleArn, SecretAccessKey, SkipSignature, WebIdentityTokenFile};
    let builder = AmazonS3Builder::new().with_client_options(client_options());
    let settings = variables::with_prefix("AWS_", None)?;
    let mut builder = settings.into_iter().fold(builder, |it, (key, value)| it.with_config(key, value));
    let has = |key| builder.get_config_value(&key).is_some();
    let has_credentials =
        has(AccessKeyId) || has(SecretAccessKey) || (has(WebIdentityTokenFile) && has(RoleArn));
    if !has_credentials && anonymous::is_meant("AWS_", builder.get_config_value(&SkipSignature))? {
        builder = builder.with_skip_signature(true);
    }
    Ok(Arc::new(builder.with_bucket_name(bucket).with_retry(retry()).build().map_err(to_io)?))
}

fn google(bucket: &str) -> io::Result<Arc<dyn ObjectStore>> {
    use GoogleConfigKey::{
        ApplicationCredentials, BearerToken, ServiceAccount, ServiceAccountKey, SkipSignature,
    };
    let builder = GoogleCloudStorageBuilder::new().with_client_options(client_options());
    let settings = variables::with_prefix("GOOGLE_", Some("SERVICE_ACCOUNT"))?;
    let mut builder = settings.into_iter().fold(builder, |it, (key, value)| it.with_config(key, value));
    let has = |key| builder.get_config_value(&key).is_some();
    let has_credentials =
        [ServiceAccount, ServiceAccountKey, ApplicationCredentials, BearerToken].into_iter().any(has);
    if !has_credentials && anonymous::is_meant("GOOGLE_", builder.get_config_value(&SkipSignature))? {
        // An upload in parts would ask for a token even so.
        builder = builder.with_skip_signature(true).with_bearer_token("");
    }
    let explain = |error: object_store::Error| match first_cause(&error).contains(" at line ") {
        // That is serde's wording, which may quote the file.
        true => io::Error::other(
            "its credentials are not JSON of the type `service_account` or `authorized_user`; others, such as \
             `external_account`, are not supported, so set GOOGLE_BEARER_TOKEN=$(gcloud auth print-access-token)",
        ),
        false => to_io(error),
    };
    Ok(Arc::new(builder.with_bucket_name(bucket).with_retry(retry()).build().map_err(explain)?))
}

fn azure(container: &str) -> io::Result<Arc<dyn ObjectStore>> {
    use AzureConfigKey::*;
    let builder = MicrosoftAzureBuilder::new().with_client_options(client_options());
    let settings = variables::with_prefix("AZURE_", Some("IDENTITY_ENDPOINT"))?;
    let mut builder = settings.into_iter().fold(builder, |it, (key, value)| it.with_config(key, value));
    let value = |key| builder.get_config_value(&key);
    let has = |key| value(key).is_some();
    // All but these end in a managed identity.
    let has_credentials = [AccessKey, Token, SasKey].into_iter().any(has)
        || (has(ClientId) && has(AuthorityId) && (has(ClientSecret) || has(FederatedTokenFile)))
        || [FabricTokenServiceUrl, FabricWorkloadHost, FabricSessionToken, FabricClusterIdentifier]
            .into_iter()
            .all(has)
        || value(CredentialType).is_some_and(|chosen| chosen != "auto")
        || [UseAzureCli, UseEmulator].into_iter().map(value).any(variables::is_on);
    if !has_credentials && anonymous::is_meant("AZURE_", value(SkipSignature))? {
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
    let options =
        client_options().with_allow_http(url.scheme() == "http").with_default_headers(headers.clone());
    let builder = HttpBuilder::new().with_url(url.clone()).with_client_options(options).with_retry(retry());
    Ok((Arc::new(builder.build().map_err(to_io)?), WebUpload { root: url, headers }))
}
