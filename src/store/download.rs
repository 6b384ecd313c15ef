//! Fetching a built-in dataset on first use.

use std::io::{Cursor, Read};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::atomic::{sync_folder, write_atomically};
use crate::data::{Archive, Builtin, DataError, Supply};

const CONNECT: Duration = Duration::from_secs(15);
const WHOLE_DOWNLOAD: Duration = Duration::from_secs(300);
/// For the archive, and for each file in it.
const MOST_BYTES: u64 = 100 << 20;
/// Those that ureq reads.
const PROXY_VARIABLES: [&str; 6] = ["ALL_PROXY", "all_proxy", "HTTPS_PROXY", "https_proxy", "HTTP_PROXY", "http_proxy"];

/// Downloads the dataset's files into `folder`, through the proxy that the environment names, if any.
pub(crate) fn download(builtin: &Builtin, folder: &Path) -> Result<(), DataError> {
    let proxy = ureq::Proxy::try_from_env();
    if proxy.is_none()
        && let Some(variable) =
            PROXY_VARIABLES.iter().find(|name| std::env::var_os(name).is_some_and(|value| !value.is_empty()))
    {
        // ureq would connect directly. The address is not quoted, since it may hold a password.
        let cure = "start it with http://, https://, socks4://, socks4a://, socks5:// or socks5h://, or unset it";
        return Err(DataError::unreadable(
            builtin.name,
            format!("could not download it: {variable} is not a proxy's address; {cure}"),
        ));
    }
    fetch(builtin, folder, proxy, WHOLE_DOWNLOAD)
}

fn fetch(builtin: &Builtin, folder: &Path, proxy: Option<ureq::Proxy>, time_limit: Duration) -> Result<(), DataError> {
    let Supply::Downloaded(archive) = &builtin.supply else {
        return Ok(());
    };
    let attempt = || -> Result<(), Box<dyn std::error::Error>> {
        std::fs::create_dir_all(folder)?;
        // Nothing takes its final name before the whole has been verified.
        let staging = tempfile::tempdir_in(folder)?;
        unpack(&get(archive.url, proxy, time_limit)?, archive, staging.path())?;
        builtin.load_from(staging.path()).map_err(|_| "the files received are not the published dataset")?;
        archive.files.iter().try_for_each(|file| std::fs::rename(staging.path().join(file), folder.join(file)))?;
        Ok(sync_folder(folder)?)
    };
    attempt().map_err(|cause| {
        let Archive { url, files, .. } = archive;
        let cure = format!(
            "Fetch {url} yourself and put {} from it in {}, or in a folder that TUNE_DATA_DIR names",
            files.join(", "),
            folder.display()
        );
        DataError::unreadable(builtin.name, format!("could not download it: {cause}. {cure}"))
    })
}

#[allow(
    deprecated,
    reason = "ring lacks post-quantum ciphers, which public, verified data does not need, and builds far faster"
)]
fn get(url: &str, proxy: Option<ureq::Proxy>, time_limit: Duration) -> Result<Vec<u8>, ureq::Error> {
    let tls = ureq::tls::TlsConfig::builder()
        .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()));
    let config = ureq::Agent::config_builder()
        .tls_config(tls.build())
        .proxy(proxy)
        .timeout_connect(Some(CONNECT))
        .timeout_global(Some(time_limit));
    config.build().new_agent().get(url).call()?.body_mut().with_config().limit(MOST_BYTES).read_to_vec()
}

/// Members are found by file name, wherever they sit; their paths are never used.
fn unpack(bytes: &[u8], archive: &Archive, folder: &Path) -> Result<(), Box<dyn std::error::Error>> {
    let mut zip = zip::ZipArchive::new(Cursor::new(bytes))?;
    let members = zip.len();
    for &file in archive.files {
        let is_wanted = |index: &usize| {
            zip.by_index(*index).is_ok_and(|member| {
                member.name_raw().rsplit(|byte| b"/\\".contains(byte)).next() == Some(file.as_bytes())
            })
        };
        let index = (0..members).find(is_wanted).ok_or(format!("the archive has no {file}"))?;
        let mut contents = Vec::new();
        zip.by_index(index)?.take(MOST_BYTES).read_to_end(&mut contents)?;
        write_atomically(&folder.join(file), &contents)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader, Write};
    use std::net::TcpListener;

    use super::*;
    use crate::data::{Column, Dataset, Table};

    fn one_value(value: f64) -> Table {
        Table::from_columns([Column::numbers("x", [value; 3]).keep(), Column::categories("y", ["a", "b", "a"])])
            .unwrap()
    }

    fn tiny(url: String) -> Builtin {
        let parse = |_: &Builtin, files: &[std::path::PathBuf]| {
            Ok(one_value(crate::data::read_text(&files[0])?.trim().parse().unwrap()))
        };
        let archive = Archive {
            url: url.leak(),
            files: &["tiny.data"],
            digest: Dataset::new(&one_value(7.0), &Default::default()).unwrap().digest().leak(),
            parse,
        };
        Builtin {
            name: "tiny",
            rows: 3,
            features: 1,
            classes: &["a", "b"],
            budget: 1.0,
            supply: Supply::Downloaded(archive),
        }
    }

    fn zipped(member: &str, text: &str) -> Vec<u8> {
        let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
        zip.start_file(member, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
        response("200 OK", &zip.finish().unwrap().into_inner())
    }

    fn response(status: &str, body: &[u8]) -> Vec<u8> {
        [format!("HTTP/1.1 {status}\r\nContent-Length: {}\r\n\r\n", body.len()).as_bytes(), body].concat()
    }

    /// A loopback server that answers each request on one connection with the next reply, then waits for it to close.
    fn serve(replies: Vec<Vec<u8>>) -> String {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = format!("http://{}", listener.local_addr().unwrap());
        std::thread::spawn(move || {
            let (mut stream, _) = listener.accept().unwrap();
            let mut lines = BufReader::new(stream.try_clone().unwrap()).lines().map_while(Result::ok);
            for reply in replies {
                lines.find(String::is_empty);
                stream.write_all(&reply).unwrap();
            }
            lines.count()
        });
        address
    }

    #[test]
    fn a_member_is_found_in_any_folder_of_the_archive() {
        let folder = tempfile::tempdir().unwrap();
        let builtin = tiny(serve(vec![zipped("TINY/deep/tiny.data", "7\r\n")]));
        fetch(&builtin, folder.path(), None, WHOLE_DOWNLOAD).unwrap();
        assert!(builtin.load_from(folder.path()).is_ok());
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    }

    #[test]
    fn a_proxy_is_used() {
        let proxy = serve(vec![b"HTTP/1.1 200 OK\r\n\r\n".to_vec(), zipped("tiny.data", "7")]);
        let folder = tempfile::tempdir().unwrap();
        fetch(
            &tiny("http://127.0.0.1:1/tiny.zip".into()),
            folder.path(),
            Some(ureq::Proxy::new(&proxy).unwrap()),
            WHOLE_DOWNLOAD,
        )
        .unwrap();
    }

    /// A SOCKS5 proxy on the loopback address that itself answers the request, and gives the address it was asked for.
    fn serve_socks(reply: Vec<u8>) -> (String, std::thread::JoinHandle<[u8; 6]>) {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap().to_string();
        let proxy = std::thread::spawn(move || {
            let (mut stream, _) = listener.accept().unwrap();
            let mut greeting = [0; 2];
            stream.read_exact(&mut greeting).unwrap();
            stream.read_exact(&mut vec![0; greeting[1].into()]).unwrap();
            stream.write_all(&[5, 0]).unwrap();
            let mut request = [0; 10];
            stream.read_exact(&mut request).unwrap();
            stream.write_all(&[5, 0, 0, 1, 127, 0, 0, 1, 0, 0]).unwrap();
            BufReader::new(&stream).lines().map_while(Result::ok).find(String::is_empty);
            stream.write_all(&reply).unwrap();
            request[4..].try_into().unwrap()
        });
        (address, proxy)
    }

    /// The variable is set for a second run of this test alone, since the other tests share our environment.
    #[test]
    fn all_proxy_may_name_a_socks_proxy_and_is_never_ignored() {
        const IS_CHILD: &str = "TUNE_TEST_DOWNLOAD";
        if std::env::var_os(IS_CHILD).is_some() {
            let folder = tempfile::tempdir().unwrap();
            let outcome = download(&tiny("http://127.0.0.1:1/tiny.zip".into()), folder.path());
            println!("{}", outcome.map_or_else(|error| error.to_string(), |()| "downloaded".into()));
            return;
        }
        let through = |proxy: &str| {
            let mut child = std::process::Command::new(std::env::current_exe().unwrap());
            child.args(["all_proxy_may_name_a_socks_proxy", "--nocapture"]).env(IS_CHILD, "1");
            for name in PROXY_VARIABLES.iter().chain(&["NO_PROXY", "no_proxy"]) {
                child.env_remove(name);
            }
            String::from_utf8(child.env("ALL_PROXY", proxy).output().unwrap().stdout).unwrap()
        };
        for scheme in ["socks5", "socks5h"] {
            let (address, proxy) = serve_socks(zipped("tiny.data", "7"));
            let said = through(&format!("{scheme}://{address}"));
            assert!(said.contains("downloaded"), "{said}");
            assert_eq!(proxy.join().unwrap(), [127, 0, 0, 1, 0, 1]);
        }
        let said = through("socks6://127.0.0.1:1");
        assert!(said.contains("ALL_PROXY is not a proxy's address"), "{said}");
    }

    #[test]
    fn a_failed_download_leaves_nothing_and_says_what_to_put_where() {
        let stalled = zipped("tiny.data", "7")[..60].to_vec();
        for (reply, cause) in [
            (zipped("tiny.data", "8"), "not the published dataset"),
            (zipped("other.data", "7"), "has no tiny.data"),
            (response("404 Not Found", b""), "404"),
            (response("200 OK", b"<html>sign in</html>"), "Zip"),
            (stalled, "timeout"),
        ] {
            let folder = tempfile::tempdir().unwrap();
            let limit = if cause == "timeout" { Duration::from_millis(200) } else { WHOLE_DOWNLOAD };
            let message = fetch(&tiny(serve(vec![reply])), folder.path(), None, limit).unwrap_err().to_string();
            assert!(
                message.contains(cause)
                    && message.contains(&format!("put tiny.data from it in {}", folder.path().display())),
                "{message}"
            );
            assert_eq!(folder.path().read_dir().unwrap().count(), 0);
        }
    }
}
