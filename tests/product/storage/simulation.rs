//! Several logins at random work on one account, with kills and failing disks, checked against a model.
//!
//! Each login has records of its own, so its model is exact: work that answers "ok" is there, work that fails has
//! changed nothing, and work that was killed is there whole or not at all. A counter that all share must equal the sum of
//! their own counts, in the account and in each backup. The seed fixes what is done; the machine decides the timing.
//!
//! `UVSH_SIMULATION_KILLS` and `UVSH_SIMULATION_SEED` change the run, and `UVSH_SIMULATION_BINARY` names another uvsh.

use std::process::{Command, Stdio};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::agent::Agent;
use crate::support::{Site, finish};

const LOGINS: usize = 3;
const IDS: usize = 3;

/// The first file is called A1 or A2. Handles stay open from order to order, whatever has become of their files.
const WORKER: &str = r#"
PROMPT ""; INPUT ME; DIM F(2), NAME(2); NAME(2) = "B"
GOSUB OPENING
PRINT "=ready"
LOOP
   INPUT ORDER
   VERB = FIELD(ORDER, " ", 1); N = FIELD(ORDER, " ", 2); ID = ME:"-":FIELD(ORDER, " ", 3); VALUE = FIELD(ORDER, " ", 4)
   ANSWER = "ok"
   BEGIN CASE
      CASE VERB = "WRITE"
         FOR I = 1 TO 12; WRITE STR("x", 40 * I) ON F(N), "scratch":ME ON ERROR NULL; NEXT I
         IF VALUE = "" THEN DELETE F(N), ID ON ERROR ANSWER = "failed"
         IF VALUE # "" THEN WRITE VALUE ON F(N), ID ON ERROR ANSWER = "failed"
      CASE VERB = "COMMIT"
         BEGIN TRANSACTION
            READU ALL FROM F(1), "COUNT" ELSE STOP UPCASE("lost the count")
            READU OWN FROM F(2), "COUNT":ME ELSE STOP UPCASE("lost a count")
            RECORDLOCKU F(N), ID
            WRITE ALL + 1 ON F(1), "COUNT"; WRITE OWN + 1 ON F(2), "COUNT":ME; WRITE VALUE ON F(N), ID
            COMMIT ELSE ANSWER = "failed"
         END TRANSACTION
      CASE VERB = "MOVE"
         EXECUTE "COPY FROM ":NAME(N):" TO ":NAME(3 - N):" T":ID:" DELETING" CAPTURING SAID
         IF @SYSTEM.RETURN.CODE # 1 THEN ANSWER = "failed ":SAID
      CASE VERB = "RENAME"
         EXECUTE "CNAME ":NAME(1):" TO A":(3 - NAME(1)[2, 1]) CAPTURING SAID
         ANSWER = "ok ":SAID
      CASE VERB = "DO"
         EXECUTE FIELD(ORDER, " ", 3):" ":NAME(N):" ":VALUE CAPTURING SAID
         ANSWER = "ok ":SAID
      CASE VERB = "SHOW"
         GOSUB OPENING
         READ ANSWER FROM F(2), "COUNT":ME ELSE ANSWER = "none"
         FOR N = 1 TO 2
            FOR I = 0 TO 2
               READ VALUE FROM F(N), ME:"-":I ELSE VALUE = ""
               READ TOKEN FROM F(N), "T":ME:"-":I ELSE TOKEN = ""
               ANSWER := ",":VALUE:",":TOKEN
            NEXT I
         NEXT N
   END CASE
   PRINT "=":CONVERT(@FM, " ", ANSWER)
REPEAT
OPENING:
   FOR TRY = 1 TO 100
      NAME(1) = "A":(1 + MOD(TRY, 2))
      OPEN NAME(1) TO F(1) THEN OPEN "B" TO F(2) THEN RETURN
   NEXT TRY
   STOP UPCASE("lost a file")
"#;

const SETUP: &str = r#"
OPEN "A1" TO A ELSE STOP
OPEN "B" TO B ELSE STOP
WRITE 0 ON A, "COUNT"
FOR ME = 0 TO 2
   WRITE 0 ON B, "COUNT":ME
   FOR I = 0 TO 2; WRITE "t" ON A, "T":ME:"-":I; NEXT I
NEXT ME
"#;

const AUDIT: &str = r#"
OPEN "A1" TO A ELSE OPEN "A2" TO A ELSE ABORT "lost a file"
OPEN "B" TO B ELSE ABORT "lost a file"
READ LEFT FROM A, "COUNT" ELSE ABORT "lost the count"
FOR ME = 0 TO 2
   READ OWN FROM B, "COUNT":ME THEN LEFT -= OWN
   FOR I = 0 TO 2
      READ ONE FROM A, "T":ME:"-":I ELSE ONE = ""
      READ OTHER FROM B, "T":ME:"-":I ELSE OTHER = ""
      IF ONE:OTHER # "t" THEN ABORT "a moved record is lost or doubled"
   NEXT I
NEXT ME
IF LEFT THEN ABORT "the counts differ by ":LEFT
"#;

/// One login's records: in each file, for each id, a value and whether the record that moves is there.
#[derive(Clone)]
struct Model {
    commits: u64,
    files: [[(String, bool); IDS]; 2],
}

impl Model {
    fn text(&self) -> String {
        let cell = |(value, has_token): &(String, bool)| format!(",{value},{}", if *has_token { "t" } else { "" });
        self.commits.to_string() + &self.files.iter().flatten().map(cell).collect::<String>()
    }

    /// An order, and what its success makes of the records.
    fn choose(&self, rng: &mut Rng) -> (String, Model) {
        let (mut next, file, id, value) = (self.clone(), rng.usize(..2), rng.usize(..IDS), rng.u32(..).to_string());
        let verb = |verb: &str, argument: &str| format!("DO {} {verb} {argument}", file + 1);
        let order = match rng.u8(..100) {
            ..30 => {
                next.files[file][id].0 = if rng.u8(..5) == 0 { String::new() } else { value };
                format!("WRITE {} {id} {}", file + 1, next.files[file][id].0)
            }
            30..58 => {
                (next.commits, next.files[file][id].0) = (self.commits + 1, value.clone());
                format!("COMMIT {} {id} {value}", file + 1)
            }
            58..72 => {
                let from = usize::from(self.files[1][id].1);
                (next.files[from][id].1, next.files[1 - from][id].1) = (false, true);
                format!("MOVE {} {id}", from + 1)
            }
            72..78 => "RENAME".into(),
            78..89 => verb("RESIZE", ["1", "19", "25", "30", "30"][rng.usize(..5)]),
            _ => verb(["CREATE.INDEX", "BUILD.INDEX", "DELETE.INDEX"][rng.usize(..3)], "VALUE"),
        };
        (order, next)
    }
}

#[derive(Default)]
struct Tally {
    orders: AtomicU64,
    failures: AtomicU64,
    kills: AtomicU64,
    /// Those that came before the answer.
    kills_at_work: AtomicU64,
    backups: AtomicU64,
}

struct Simulation {
    site: Site,
    kills: u64,
    tally: Tally,
    has_failed: AtomicBool,
}

/// Stops the other threads when one fails.
struct Alarm<'a>(&'a AtomicBool);

impl Drop for Alarm<'_> {
    fn drop(&mut self) {
        self.0.fetch_or(std::thread::panicking(), SeqCst);
    }
}

/// Makes the process's writes fail beyond a length of file, or with `None` work again.
#[cfg(target_os = "linux")]
fn limit_disk(agent: &Agent, bytes: Option<u64>) {
    use rustix::process::{Resource, Rlimit, getrlimit, prlimit};
    let maximum = getrlimit(Resource::Fsize).maximum;
    let _ = prlimit(Some(agent.pid()), Resource::Fsize, Rlimit { current: bytes.or(maximum), maximum });
}

#[cfg(not(target_os = "linux"))]
fn limit_disk(_: &Agent, _: Option<u64>) {}

impl Simulation {
    fn uvsh(&self, arguments: &[&str]) -> Command {
        let binary = std::env::var("UVSH_SIMULATION_BINARY").unwrap_or(env!("CARGO_BIN_EXE_uvsh").into());
        let mut command = Command::new("sh");
        command.args(["-c", "trap '' XFSZ; exec \"$@\"", "sh", &binary]).args(arguments);
        command.current_dir(self.site.root()).env("UVSH_HOME", self.site.root().join("home"));
        command
    }

    fn goes_on(&self) -> bool {
        self.tally.kills.load(SeqCst) < self.kills && !self.has_failed.load(SeqCst)
    }

    /// A login that is ready, with what it shows of its records. Another's RESIZE or CNAME can fail a try.
    fn look(&self, me: usize, mut agent: Option<Agent>) -> (Agent, String) {
        for tries_left in (0..50).rev() {
            let mut worker = agent.take().unwrap_or_else(|| {
                let mut worker = Agent::of(self.uvsh(&["-a", "TEST", "-c", "WORKER"]));
                assert_eq!(worker.ask(&me.to_string()), "ready");
                worker
            });
            match worker.ask("SHOW") {
                shown if shown.starts_with("ended:") => {
                    assert!(shown.contains("since it was") && tries_left > 0, "{shown}")
                }
                shown => return (worker, shown),
            }
        }
        unreachable!()
    }

    fn work(&self, me: usize, mut rng: Rng) {
        let _alarm = Alarm(&self.has_failed);
        let mut model = Model { commits: 0, files: [true, false].map(|has| [(); IDS].map(|()| (String::new(), has))) };
        let (mut agent, mut usual) = (self.look(me, None).0, Duration::from_millis(2));
        while self.goes_on() {
            let ((order, next), fate, start) = (model.choose(&mut rng), rng.u8(..100), Instant::now());
            self.tally.orders.fetch_add(1, SeqCst);
            limit_disk(&agent, (fate >= 90).then(|| rng.u64(..1 << 22) >> rng.u8(..22)));
            agent.send(&order);
            let (answer, survivor) = if fate < 25 {
                std::thread::sleep(usual.mul_f64(rng.f64() * rng.f64() * 3.0));
                self.tally.kills.fetch_add(1, SeqCst);
                (agent.kill().pop(), None)
            } else {
                let answer = agent.answer();
                usual = (usual * 7 + start.elapsed().min(usual * 4)) / 8;
                limit_disk(&agent, None);
                (Some(answer.clone()), Some(agent).filter(|_| !answer.starts_with("ended:")))
            };
            let said = answer.clone().unwrap_or_default();
            assert!(
                ["panicked", "damaged", "LOST "].iter().all(|word| !said.contains(word)) && said != "ended:",
                "{order}: {said}"
            );
            let allowed = match &answer {
                Some(answer) if answer.starts_with("ok") => vec![next],
                Some(_) => vec![model],
                None => vec![model, next],
            };
            let is_ok = said.starts_with("ok");
            self.tally.failures.fetch_add((answer.is_some() && !is_ok).into(), SeqCst);
            self.tally.kills_at_work.fetch_add(answer.is_none().into(), SeqCst);
            // Mostly the handles stay as they are, to go stale.
            (agent, model) = match survivor {
                Some(agent) if is_ok && rng.u8(..4) > 0 && self.goes_on() => (agent, allowed[0].clone()),
                survivor => {
                    let (agent, shown) = self.look(me, survivor);
                    let expected: Vec<_> = allowed.iter().map(Model::text).collect();
                    let found = allowed.into_iter().find(|model| model.text() == shown);
                    (agent, found.unwrap_or_else(|| panic!("after {order} ({answer:?}): {shown}, not {expected:?}")))
                }
            };
        }
    }

    fn check(&self, account: &str) {
        finish(&mut self.uvsh(&["-a", account, "-c", "AUDIT"]), b"").succeeds();
        finish(&mut self.uvsh(&["verify", account]), b"").succeeds();
    }

    fn back_up(&self, mut rng: Rng) {
        let _alarm = Alarm(&self.has_failed);
        loop {
            let backup = || self.uvsh(&["backup", "TEST", "saved.tar", "--force"]);
            finish(&mut backup(), b"").succeeds();
            let mut doomed = backup().stdout(Stdio::null()).spawn().unwrap();
            std::thread::sleep(Duration::from_millis(rng.u64(..60)));
            doomed.kill().and_then(|()| doomed.wait()).unwrap();
            finish(&mut self.uvsh(&["restore", "saved.tar", "COPY"]), b"").succeeds();
            self.check("./COPY");
            std::fs::remove_dir_all(self.site.root().join("COPY")).unwrap();
            self.tally.backups.fetch_add(1, SeqCst);
            if !self.goes_on() {
                return;
            }
            std::thread::sleep(Duration::from_millis(rng.u64(..500)));
        }
    }
}

#[test]
fn an_account_agrees_with_its_model_through_kills_and_failing_disks() {
    let setting = |name: &str, usual: u64| std::env::var(name).map_or(usual, |number| number.parse().unwrap());
    let (site, mut rng) = (Site::new(), Rng::with_seed(setting("UVSH_SIMULATION_SEED", 1967)));
    site.run(&["CREATE.FILE A1 30", "CREATE.FILE B 19"]).succeeds();
    ["D_A1", "D_B"].iter().for_each(|dictionary| site.write(dictionary, "VALUE", "D\n1\n\n\n10L\nS\n"));
    [("WORKER", WORKER), ("SETUP", SETUP), ("AUDIT", AUDIT)].iter().for_each(|(id, text)| site.program(id, text));
    // Writes to an indexed file go through the log too, and each check compares the index with the records.
    site.run(&["CREATE.INDEX A1 VALUE", "SETUP"]).succeeds();
    let kills = setting("UVSH_SIMULATION_KILLS", 100);
    let simulation = &Simulation { site, kills, tally: Tally::default(), has_failed: AtomicBool::new(false) };
    std::thread::scope(|scope| {
        for (me, rng) in (0..LOGINS).map(|me| (me, rng.fork())) {
            scope.spawn(move || simulation.work(me, rng));
        }
        simulation.back_up(rng.fork());
    });
    simulation.check("TEST");
    finish(&mut simulation.uvsh(&["verify", "TEST", "--repair"]), b"").succeeds();
    let names = std::fs::read_dir(simulation.site.account()).unwrap().map(|entry| entry.unwrap().file_name());
    assert!(!names.into_iter().any(|name| name.to_string_lossy().starts_with(".uvsh-resize")));
    let Tally { orders, failures, kills, kills_at_work, backups } = &simulation.tally;
    println!("{orders:?} orders, {failures:?} failed; {kills:?} kills, {kills_at_work:?} at work; {backups:?} backups");
    assert!(failures.load(SeqCst) * 2 < orders.load(SeqCst));
}
