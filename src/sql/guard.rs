//! Fires triggers and enforces constraints for every change to a file that has any, whoever makes it.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use super::constraints;
use super::rules::{Event, Rules};
use crate::dictionary::Workplaces;
use crate::error::{Error, Result, failure};
use crate::limits::TRIGGER_DEPTH;
use crate::session::Session;
use crate::session::state::{LanguageState, Owner};
use crate::store::File;
use crate::store::change::{Guard, Guarded};
use crate::value::dynamic;

const ARGUMENTS: usize = 14;
const NEW_RECORD: usize = 6;

pub struct Sql;

impl LanguageState for Sql {
    const OWNER: Owner = Owner::Sql;
    type Login = Login;
    type Account = ();
    type Command = ();
}

#[derive(Default)]
pub struct Login {
    guardian: Rc<Guardian>,
    /// What the running trigger has given to SetDiagnostics.
    pub refusal: Option<String>,
}

/// For each file, the ids that have changed, with their records as they were at first.
type Changed = Vec<(File, BTreeMap<Vec<u8>, Option<Vec<u8>>>)>;

#[derive(Default)]
pub struct Guardian {
    workplaces: Option<Rc<Workplaces>>,
    depth: Cell<usize>,
    /// Present while a statement runs, whose constraints are tested at its end.
    unchecked: RefCell<Option<Changed>>,
}

/// What the store holds.
pub struct Sentry(Rc<Guardian>);

impl Guardian {
    /// Gives a new login its guard.
    pub fn install(session: &mut Session, workplaces: Rc<Workplaces>) -> Sentry {
        let guardian = Rc::new(Guardian { workplaces: Some(workplaces), ..Guardian::default() });
        session.state::<Sql>().login.guardian = Rc::clone(&guardian);
        Sentry(guardian)
    }

    pub fn of(session: &mut Session) -> Rc<Guardian> {
        Rc::clone(&session.state::<Sql>().login.guardian)
    }

    /// Runs `work` in a session of the file's own account.
    pub fn beside<T>(self: &Rc<Self>, file: &File, work: impl FnOnce(&mut Session) -> Result<T>) -> Result<T> {
        let workplaces =
            self.workplaces.as_ref().ok_or_else(|| failure!(Refused, "Only a login can change {}.", file.name()))?;
        TRIGGER_DEPTH.check(self.depth.get() + 1)?;
        self.depth.update(|depth| depth + 1);
        let result = workplaces.with(file, |session| {
            session.state::<Sql>().login.guardian = Rc::clone(self);
            let result = work(session);
            // The workplaces keep the session, which must not keep them.
            session.state::<Sql>().login.guardian = Rc::default();
            result
        });
        self.depth.update(|depth| depth - 1);
        result
    }

    /// Tests the constraints once `work` is done, so that `SET N = N + 1` can pass a UNIQUE.
    pub fn checking_afterwards<T>(self: &Rc<Self>, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let outer = self.unchecked.replace(Some(Vec::new()));
        let result = work();
        let changed = self.unchecked.replace(outer).unwrap_or_default();
        let result = result?;
        for (file, records) in changed {
            self.beside(&file, |session| constraints::enforce(session, &file, records.into_iter().collect()))?;
        }
        Ok(result)
    }

    /// Gives the new record as the trigger left it, if there is one for this timing and event.
    fn fire(
        self: &Rc<Self>,
        rules: &Rules,
        Guarded { file, id, old, new, .. }: Guarded,
        is_before: bool,
    ) -> Result<Option<Vec<u8>>> {
        let event = match (old, new) {
            (None, _) => Event::Insert,
            (_, None) => Event::Delete,
            _ => Event::Update,
        };
        let wanted =
            rules.triggers.iter().find(|trigger| trigger.is_before == is_before && trigger.events.contains(&event));
        let Some(trigger) = wanted else { return Ok(None) };
        let (name, depth) = (file.name(), (self.depth.get() + 1).to_string());
        let fired = self.beside(file, |session| {
            let pair = |record: Option<&[u8]>| {
                record.map_or([Vec::new(), Vec::new()], |record| [id.to_vec(), record.to_vec()])
            };
            let words = [&trigger.name, &session.account.name, &name, event.name(), trigger.timing()].map(Vec::from);
            let rest = ["", "", &depth, "0", "0"].map(Vec::from);
            let mut arguments: Vec<_> = words.into_iter().chain(pair(new)).chain(pair(old)).chain(rest).collect();
            debug_assert_eq!(arguments.len(), ARGUMENTS);
            session.terminal.begin_capture();
            let ended = session.call_subroutine(&trigger.subroutine, &mut arguments);
            for line in dynamic::fields(&session.terminal.end_capture()) {
                self.workplaces.iter().for_each(|workplaces| workplaces.show(line));
            }
            let refusal = session.state::<Sql>().login.refusal.take();
            ended
                .and(refusal.map_or(Ok(()), |why| Err(failure!(Trigger, "{why}"))))
                .map(|()| arguments.swap_remove(NEW_RECORD))
        });
        fired.map(Some).map_err(|error| match error {
            Error::Failed(why) if self.depth.get() > 0 => failure!(Trigger, "{why}"),
            Error::Failed(why) => failure!(Trigger, "{why}\nError performing trigger for \"{name}\"."),
            Error::Reported | Error::Unwind(crate::error::Unwind::Abort) => {
                failure!(Trigger, "Error performing trigger for \"{name}\".")
            }
            unwinding => unwinding,
        })
    }
}

impl Guard for Sentry {
    fn before(&self, change: Guarded<'_>) -> Result<Option<Vec<u8>>> {
        self.0.fire(&Rules::parse(change.file, change.rules)?, change, true)
    }

    fn after(&self, change: Guarded<'_>) -> Result<()> {
        let (Guarded { file, id, old, .. }, rules) = (change, Rules::parse(change.file, change.rules)?);
        let note = || {
            if let Some(changed) = self.0.unchecked.borrow_mut().as_mut().filter(|_| rules.has_constraints()) {
                if !changed.iter().any(|(known, _)| known.identity() == file.identity()) {
                    changed.push((file.clone(), BTreeMap::new()));
                }
                for (_, records) in changed.iter_mut().filter(|(known, _)| known.identity() == file.identity()) {
                    records.entry(id.to_vec()).or_insert_with(|| old.map(Vec::from));
                }
            }
            Ok(())
        };
        if self.0.unchecked.borrow().is_some() { note() } else { self.0.checking_afterwards(note) }?;
        self.0.fire(&rules, change, false).map(drop)
    }
}
