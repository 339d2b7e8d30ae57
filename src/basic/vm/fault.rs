//! Why a program stops before its end. Boxed, so that a result stays two words.

use crate::error::Error;
use crate::limits::{CALL_DEPTH, GOSUB_DEPTH, Limit};
use crate::store::StoreError;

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
}

impl Fault {
    #[cold]
    pub fn new(name: &'static str, message: impl Into<String>) -> Fault {
        Fault::throw(Exception { name, message: message.into(), location: String::new() })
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
            Error::Failed(message) => Cause::Failed(Exception { name: "<FILE>", message, location: String::new() }),
            unwinding => Cause::Unwind(unwinding),
        }))
    }
}

impl From<StoreError> for Fault {
    #[cold]
    fn from(error: StoreError) -> Fault {
        let breaks_rule: bool = matches!(error, StoreError::Rule(_));
        let fault: Fault = Error::from(error).into();
        if breaks_rule { fault.beyond_on_error() } else { fault }
    }
}

impl From<&'static Limit> for Fault {
    #[cold]
    fn from(limit: &'static Limit) -> Fault {
        let is_depth: bool = [CALL_DEPTH, GOSUB_DEPTH].contains(limit);
        Fault::new(if is_depth { "<FRAMESTACK>" } else { "<LIMIT>" }, limit.to_string())
    }
}
