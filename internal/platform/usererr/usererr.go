// Package usererr marks the errors that the caller can fix. Their messages name the cause
// and the fix, and are shown to users unchanged. Any other error is internal.
package usererr

import (
	"errors"
	"fmt"
	"net/http"
)

// A Reason is the kind of user error.
type Reason int

// The reasons.
const (
	Invalid         Reason = iota + 1 // the request is wrong in itself
	Conflict                          // the rules forbid it in the current state
	NotFound                          // it names something that does not exist
	Unauthenticated                   // the caller is not authenticated
	Forbidden                         // their role does not allow it
	DiskFull                          // there is no room to record it
	// Only db.Explain gives these two, so that a service never takes a failure for a refusal.
	Internal       // Tocsin failed, and did not carry it out
	OutcomeUnknown // it may or may not have been carried out
)

// Error is an error whose message is meant for the user.
type Error struct {
	Reason  Reason
	Message string
}

func (e *Error) Error() string { return e.Message }

// Errorf returns a user error with this reason.
func (r Reason) Errorf(format string, args ...any) error {
	return &Error{Reason: r, Message: fmt.Sprintf(format, args...)}
}

// Wrap turns a validation error into a user error. It returns nil for nil.
func (r Reason) Wrap(err error) error {
	if err == nil {
		return nil
	}
	return &Error{Reason: r, Message: err.Error()}
}

// ReasonOf returns err's reason, or 0 if it is not a user error.
func ReasonOf(err error) Reason {
	if userErr, ok := errors.AsType[*Error](err); ok {
		return userErr.Reason
	}
	return 0
}

var statuses = map[Reason]int{
	Invalid:         http.StatusUnprocessableEntity,
	Conflict:        http.StatusConflict,
	NotFound:        http.StatusNotFound,
	Unauthenticated: http.StatusUnauthorized,
	Forbidden:       http.StatusForbidden,
	DiskFull:        http.StatusInsufficientStorage,
	Internal:        http.StatusInternalServerError,
	OutcomeUnknown:  http.StatusGatewayTimeout,
}

// Status returns the HTTP status for a reason, or 0 for none.
func (r Reason) Status() int { return statuses[r] }
