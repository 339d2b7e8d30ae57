//! A connection's settings, found as libpq finds them: in the URL, then the environment, then the user's files.

use std::collections::BTreeMap;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

pub type Settings = BTreeMap<String, String>;

/// It quotes nothing of the URL, which may hold a password.
pub const MALFORMED: &str = "the URL is not like postgresql://user:password@host/database?sslmode=require";
pub const USUAL_PORT: &str = "5432";
const SOCKET_FOLDERS: [&str; 2] = ["/var/run/postgresql", "/tmp"];
const VARIABLES: [(&str, &str); 14] = [
    ("host", "PGHOST"),
    ("hostaddr", "PGHOSTADDR"),
    ("port", "PGPORT"),
    ("dbname", "PGDATABASE"),
    ("user", "PGUSER"),
    ("password", "PGPASSWORD"),
    ("passfile", "PGPASSFILE"),
    ("options", "PGOPTIONS"),
    ("application_name", "PGAPPNAME"),
    ("connect_timeout", "PGCONNECT_TIMEOUT"),
    ("sslmode", "PGSSLMODE"),
    ("sslrootcert", "PGSSLROOTCERT"),
    ("sslcert", "PGSSLCERT"),
    ("sslkey", "PGSSLKEY"),
];
const HOME_FILES: [(&str, &str); 4] = [
    ("passfile", ".pgpass"),
    ("sslrootcert", ".postgresql/root.crt"),
    ("sslcert", ".postgresql/postgresql.crt"),
    ("sslkey", ".postgresql/postgresql.key"),
];

/// Reads a URL, or settings such as `host=db dbname='my sales'`.
pub fn parse(text: &str) -> Option<Settings> {
    let url = ["postgresql://", "postgres://"].iter().find_map(|scheme| text.strip_prefix(scheme));
    let mut settings = url.map_or_else(|| parse_words(text), parse_url)?;
    settings.retain(|_, value| !value.trim_matches(',').is_empty());
    Some(settings)
}

fn parse_url(url: &str) -> Option<Settings> {
    // A password may hold any sign but @, while an @ after the database is a setting's.
    let is_setting =
        |before: &str| before.split_once('/').is_some_and(|(_, rest)| rest.contains('?') && rest.contains('='));
    let (person, rest) = url.split_once('@').filter(|(before, _)| !is_setting(before)).unwrap_or(("", url));
    let (user, password) = person.split_once(':').unwrap_or((person, ""));
    let (place, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (servers, database) = place.split_once('/').unwrap_or((place, ""));
    let server = |server| str::rsplit_once(server, ':').filter(|(_, port)| !port.contains(']')).unwrap_or((server, ""));
    let (hosts, ports): (Vec<_>, Vec<_>) =
        servers.split(',').map(server).map(|(host, port)| (host.trim_matches(['[', ']']), port)).unzip();
    let (hosts, ports) = (hosts.join(","), ports.join(","));
    let own = [("user", user), ("password", password), ("host", &hosts), ("port", &ports), ("dbname", database)];
    let listed = query.split('&').filter(|setting| !setting.is_empty()).map(|setting| setting.split_once('='));
    let decoded = |text: &str| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
    own.map(Some).into_iter().chain(listed).map(|pair| pair.map(|(key, value)| (key.into(), decoded(value)))).collect()
}

fn parse_words(mut text: &str) -> Option<Settings> {
    let mut settings = Settings::new();
    while !text.trim().is_empty() {
        let (key, rest) = text.split_once('=')?;
        let (is_quoted, mut value) = (rest.trim_start().starts_with('\''), String::new());
        let mut signs = rest.trim_start()[usize::from(is_quoted)..].chars();
        loop {
            match signs.next() {
                Some('\\') => value.push(signs.next()?),
                Some('\'') if is_quoted => break,
                None if is_quoted => return None,
                Some(sign) if is_quoted || !sign.is_whitespace() => value.push(sign),
                _ => break,
            }
        }
        settings.insert(key.trim().into(), value);
        text = signs.as_str();
    }
    Some(settings)
}

/// Fills in what the settings leave out.
pub fn complete(settings: &mut Settings) {
    let variable = |name: &str| std::env::var(name).ok().filter(|value| !value.is_empty());
    let in_home = |name: &str| {
        let path = PathBuf::from(variable("HOME")?).join(name);
        path.exists().then(|| path.to_string_lossy().into_owned())
    };
    let given = VARIABLES.iter().map(|(key, name)| (key, variable(name)));
    for (key, value) in given.chain(HOME_FILES.iter().map(|(key, name)| (key, in_home(name)))) {
        value.map(|value| settings.entry((*key).into()).or_insert(value));
    }
    if !settings.contains_key("host") && !settings.contains_key("hostaddr") {
        let socket = format!(".s.PGSQL.{}", settings.get("port").map_or(USUAL_PORT, String::as_str));
        let folder = SOCKET_FOLDERS.iter().find(|folder| Path::new(folder).join(&socket).exists());
        settings.insert("host".into(), (*folder.unwrap_or(&SOCKET_FOLDERS[0])).into());
    }
}

/// The password in a file like `.pgpass` for a host, port, database and user. Others must not be able to read the file.
pub fn password_in(path: &Path, wanted: [&str; 4]) -> Result<Option<String>, String> {
    if path.metadata().is_ok_and(|file| file.permissions().mode() & 0o077 != 0) {
        return Err(format!("{} is passed over, since others may read it: chmod 600 mends that", path.display()));
    }
    let [host, rest @ ..] = wanted;
    let wanted = [if SOCKET_FOLDERS.contains(&host) { "localhost" } else { host }].into_iter().chain(rest);
    let password = |line: &str| {
        let (mut fields, mut signs) = (vec![String::new()], line.chars());
        while let Some(sign) = signs.next() {
            match sign {
                ':' => fields.push(String::new()),
                '\\' => fields.last_mut()?.extend(signs.next()),
                _ => fields.last_mut()?.push(sign),
            }
        }
        let is_match = fields.iter().zip(wanted.clone()).all(|(field, wanted)| field == "*" || field == wanted);
        fields.into_iter().nth(4).filter(|_| is_match)
    };
    Ok(std::fs::read_to_string(path)
        .unwrap_or_default()
        .lines()
        .filter(|line| !line.starts_with('#'))
        .find_map(password))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn urls_and_words_give_the_same_settings() {
        let shown = |text| parse(text).map(|all| all.iter().map(|(key, value)| format!("{key}={value};")).collect());
        for (text, expected) in [
            ("postgresql:///db", Some("dbname=db;")),
            (
                "postgres://u:p?w/%40@h:1/d?sslmode=allow",
                Some("dbname=d;host=h;password=p?w/@;port=1;sslmode=allow;user=u;"),
            ),
            ("postgresql://[::1],b:2/?user=a@b", Some("host=::1,b;port=,2;user=a@b;")),
            ("postgresql:///d?host=%2Frun", Some("dbname=d;host=/run;")),
            (r"host = h dbname='my \'db'", Some("dbname=my 'db;host=h;")),
            ("postgresql://h/d?sslmode", None),
            ("dbname='open", None),
        ] {
            assert_eq!(shown(text), expected.map(String::from), "{text}");
        }
    }

    #[test]
    fn the_first_matching_line_of_a_private_file_gives_the_password() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "#h:*:*:*:no\nh:1:*:ann:a\\:b\r\nlocalhost:*:*:*:near\nh:*:*:*:any\n").unwrap();
        let found = |host, user| password_in(file.path(), [host, "1", "d", user]);
        for (host, user, expected) in [("h", "ann", "a:b"), ("h", "bob", "any"), ("/tmp", "bob", "near")] {
            assert_eq!(found(host, user), Ok(Some(expected.into())));
        }
        assert_eq!(found("other", "ann"), Ok(None));
        std::fs::set_permissions(&file, std::fs::Permissions::from_mode(0o640)).unwrap();
        assert!(found("h", "ann").unwrap_err().contains("chmod 600"));
    }
}
