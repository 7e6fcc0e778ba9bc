// Package usererr marks the errors that are the caller's to fix. Their words
// name the cause and the fix, and are shown as they stand. Any other error is ours.
package usererr

import (
	"errors"
	"fmt"
	"net/http"
)

// A Reason is the kind of refusal.
type Reason int

// The reasons.
const (
	Invalid   Reason = iota + 1 // the request is wrong in itself
	Conflict                    // the rules forbid it as things stand
	Unknown                     // it names something that does not exist
	Anonymous                   // we do not know who is asking
	Forbidden                   // their role does not allow it
)

// Error is a refusal.
type Error struct {
	Reason Reason
	Words  string
}

func (e *Error) Error() string { return e.Words }

// Errorf returns a refusal for this reason.
func (r Reason) Errorf(format string, args ...any) error {
	return &Error{Reason: r, Words: fmt.Sprintf(format, args...)}
}

// Wrap turns an error from a package of rules into a refusal. It keeps nil.
func (r Reason) Wrap(err error) error {
	if err == nil {
		return nil
	}
	return &Error{Reason: r, Words: err.Error()}
}

// ReasonOf returns err's reason, or 0 if it is not a refusal.
func ReasonOf(err error) Reason {
	if refused, ok := errors.AsType[*Error](err); ok {
		return refused.Reason
	}
	return 0
}

var statuses = map[Reason]int{
	Invalid:   http.StatusUnprocessableEntity,
	Conflict:  http.StatusConflict,
	Unknown:   http.StatusNotFound,
	Anonymous: http.StatusUnauthorized,
	Forbidden: http.StatusForbidden,
}

// Status returns the HTTP status for a reason, or 0 for none.
func (r Reason) Status() int { return statuses[r] }
