//! Why a program stops before its end. Boxed, so that a result stays two words.

use std::io::ErrorKind;

use crate::basic::messages;
use crate::error::Error;
use crate::limits::{ARRAY_ELEMENTS, CALL_DEPTH, CALL_MEMORY, GOSUB_DEPTH, Limit};
use crate::store::StoreError;

const ANY_FATAL_ERROR: u16 = 1;

pub type Run<T = ()> = Result<T, Fault>;

#[derive(Debug)]
pub struct Fault(pub(super) Box<Cause>);

#[derive(Debug)]
pub(super) enum Cause {
    /// An error that CATCH can take, and that is otherwise reported with its place.
    Fatal(Exception),
    /// A failed operation on a file, which ON ERROR can take as well.
    Failed(Exception),
    Stop,
    /// Not the program's doing: an abort, the break key, the end of input.
    Unwind(Error),
}

/// What a CATCH variable holds.
#[derive(Debug, Clone)]
pub struct Exception {
    /// Such as `<DIVIDE>`.
    pub name: &'static str,
    pub message: String,
    pub location: String,
    /// R83's number for it: 17 is its message B17.
    pub number: u16,
    /// What fills that message in, before `message` does.
    pub values: Vec<String>,
}

impl Exception {
    fn new(name: &'static str, message: String) -> Exception {
        Exception { name, message, location: String::new(), number: ANY_FATAL_ERROR, values: Vec::new() }
    }
}

impl Fault {
    #[cold]
    pub fn new(name: &'static str, message: impl Into<String>) -> Fault {
        Fault::throw(Exception::new(name, message.into()))
    }

    /// An error that is worded as R83's message of that number.
    #[cold]
    pub fn worded(name: &'static str, number: u16, values: &[&str]) -> Fault {
        let exception = Exception::new(name, messages::plain(number, values));
        Fault::throw(Exception { number, values: values.iter().map(|value| value.to_string()).collect(), ..exception })
    }

    /// Gives R83's number to an error that has words of its own.
    #[cold]
    pub fn numbered(mut self, number: u16) -> Fault {
        if let Cause::Fatal(exception) | Cause::Failed(exception) = &mut *self.0 {
            exception.number = number;
        }
        self
    }

    #[cold]
    pub fn throw(exception: Exception) -> Fault {
        Fault(Box::new(Cause::Fatal(exception)))
    }

    /// Something that uvsh cannot do, with the reason.
    pub fn unsupported(message: impl Into<String>) -> Fault {
        Fault::new("<UNIMPLEMENTED>", message)
    }

    pub fn stop() -> Fault {
        Fault(Box::new(Cause::Stop))
    }

    pub fn message(&self) -> &str {
        match &*self.0 {
            Cause::Fatal(exception) | Cause::Failed(exception) => &exception.message,
            Cause::Stop | Cause::Unwind(_) => "",
        }
    }

    /// Gives an error of one name another.
    #[cold]
    pub fn renamed(mut self, old: &str, new: &'static str) -> Fault {
        if let Cause::Fatal(exception) | Cause::Failed(exception) = &mut *self.0
            && exception.name == old
        {
            exception.name = new;
        }
        self
    }

    /// Keeps ON ERROR from taking it.
    pub fn beyond_on_error(self) -> Fault {
        match *self.0 {
            Cause::Failed(exception) => Fault::throw(exception),
            _ => self,
        }
    }
}

impl From<Error> for Fault {
    #[cold]
    fn from(error: Error) -> Fault {
        Fault(Box::new(match error {
            Error::Failed(message) => Cause::Failed(Exception::new("<FILE>", message)),
            unwinding => Cause::Unwind(unwinding),
        }))
    }
}

impl From<StoreError> for Fault {
    #[cold]
    fn from(error: StoreError) -> Fault {
        let breaks_rule = matches!(error, StoreError::Rule(_));
        let number = match &error {
            StoreError::Io { action, cause, .. }
                if matches!(cause.kind(), ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem) =>
            {
                if matches!(*action, "read" | "open" | "list") { 210 } else { 209 }
            }
            _ => ANY_FATAL_ERROR,
        };
        let fault = Fault::from(Error::from(error)).numbered(number);
        if breaks_rule { fault.beyond_on_error() } else { fault }
    }
}

impl From<&'static Limit> for Fault {
    #[cold]
    fn from(limit: &'static Limit) -> Fault {
        let is_depth = [CALL_DEPTH, GOSUB_DEPTH].contains(limit);
        let (name, number) = match limit {
            _ if is_depth => ("<FRAMESTACK>", 31),
            _ if [ARRAY_ELEMENTS, CALL_MEMORY].contains(limit) => ("<LIMIT>", 42),
            _ => ("<LIMIT>", 28),
        };
        Fault::new(name, limit.to_string()).numbered(number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_by_the_system_gets_the_number_of_what_was_refused() {
        let number = |action, kind: ErrorKind| match *Fault::from(StoreError::io(action, "F".as_ref(), kind.into())).0 {
            Cause::Failed(exception) => exception.number,
            other => panic!("{other:?}"),
        };
        assert_eq!(number("write", ErrorKind::PermissionDenied), 209);
        assert_eq!(number("read", ErrorKind::PermissionDenied), 210);
        assert_eq!(number("write", ErrorKind::StorageFull), ANY_FATAL_ERROR);
    }
}
