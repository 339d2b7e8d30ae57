//! Every example in a verb's help runs, each in a fresh copy of DEMO.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::support::{Site, finish};

/// What some examples need first. Its own head says how it is read.
const SCENES: &str = "tests/product/shell/examples.txt";

struct Scenes(String);

impl Scenes {
    /// The lines with this label in each scene whose title starts the example.
    fn lines(&self, example: &str, label: &str) -> Vec<&str> {
        let scenes = self.0.split("\n[").skip(1).filter_map(|scene| scene.split_once("]\n"));
        let own = scenes.filter(|(titles, _)| titles.split(" | ").any(|title| example.starts_with(title)));
        own.flat_map(|(_, scene)| scene.lines()).filter_map(|line| Some(line.strip_prefix(label)?.trim())).collect()
    }
}

fn in_demo(site: &Site, sentences: &[&str]) -> Command {
    let mut command = site.uvsh();
    command.envs([("EDITOR", "true"), ("VISUAL", "true")]).args(["--account", "DEMO"]);
    command.args(sentences.iter().flat_map(|sentence| ["-c", sentence]));
    command
}

fn copy(from: &Path, to: &Path) {
    assert!(Command::new("cp").arg("-a").args([from.join("."), to.into()]).status().unwrap().success());
}

#[test]
fn every_example_of_a_verb_runs() {
    let project = Path::new(env!("CARGO_MANIFEST_DIR"));
    let (site, saved) = (Site::new(), tempfile::tempdir().unwrap());
    let scenes = Scenes(fs::read_to_string(project.join(SCENES)).unwrap());
    finish(site.uvsh().args(["manual", "--extras"]).arg(saved.path()), b"").succeeds();
    let examples = fs::read_to_string(saved.path().join("sentences.txt")).unwrap();
    let office = saved.path().join("office");
    finish(&mut in_demo(&site, &scenes.lines("the office", "run:")), b"").succeeds();
    copy(site.root(), &office);
    assert!(examples.lines().count() > 200);
    let mut wrong = Vec::new();
    for example in examples.lines() {
        fs::remove_dir_all(site.root()).unwrap();
        copy(&office, site.root());
        let sentence = example.replace("/srv", site.root().to_str().unwrap());
        if !scenes.lines(example, "waits:").is_empty() {
            let mut login = in_demo(&site, &[&sentence]).spawn().unwrap();
            std::thread::sleep(std::time::Duration::from_millis(300));
            assert!(login.try_wait().unwrap().is_none(), "{example} did not wait");
            login.kill().and_then(|()| login.wait()).unwrap();
            continue;
        }
        let sentences = [scenes.lines(example, "run:"), vec![&sentence]].concat();
        let typed: String = scenes.lines(example, "type:").iter().map(|line| format!("{line}\n")).collect();
        let ran = finish(&mut in_demo(&site, &sentences), typed.as_bytes());
        // A phantom must end before its account is replaced.
        while example.starts_with("PHANTOM") && !finish(&mut in_demo(&site, &["USERS"]), b"").stdout.contains(" 1 user")
        {
        }
        let is_right = match scenes.lines(example, "fails:").first() {
            Some(reason) => ran.status == Some(1) && ran.stderr.contains(reason),
            None => ran.status == Some(0),
        };
        if !is_right {
            wrong.push(format!("{example}: {}", ran.stderr.trim_end()));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
