package db

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/tocsin/tocsin/internal/platform/usererr"
)

type committedKey struct{}

// TrackCommits returns a context for one request. It lets Explain tell a failure that came before
// the request's work was saved from one that came after, such as in reading back the answer.
func TrackCommits(ctx context.Context) context.Context {
	return context.WithValue(ctx, committedKey{}, new(atomic.Bool))
}

func noteCommit(ctx context.Context) {
	if committed, tracked := ctx.Value(committedKey{}).(*atomic.Bool); tracked {
		committed.Store(true)
	}
}

func hasCommitted(ctx context.Context) bool {
	committed, tracked := ctx.Value(committedKey{}).(*atomic.Bool)
	return tracked && committed.Load()
}

// Explain turns any error from a request into one that is safe to show, and that says truthfully whether the request
// was carried out. Every interface uses it. howToCheck is that interface's advice for an unknown outcome.
func Explain(ctx context.Context, err error, howToCheck string) *usererr.Error {
	explained := &usererr.Error{Reason: usererr.ReasonOf(err)}
	switch {
	case errors.Is(err, ErrUnsynced):
		explained.Reason = usererr.OutcomeUnknown
		explained.Message = "Tocsin carried out this request, but the server's disk did not confirm that it is stored, " +
			"so a restart may undo it. Tell IT. " + howToCheck
	case explained.Reason != 0:
		explained.Message = err.Error()
	case errors.Is(err, ErrInDoubt), hasCommitted(ctx):
		explained.Reason = usererr.OutcomeUnknown
		explained.Message = "The outcome is UNKNOWN: Tocsin lost touch with its database, and may have carried out this request. " +
			howToCheck
	case errors.Is(err, ErrDiskFull):
		explained.Reason = usererr.DiskFull
		explained.Message = "Tocsin did NOT carry out this request: " + ErrDiskFull.Error() + ". Use your fallback."
	default:
		explained.Reason = usererr.Internal
		explained.Message = "Tocsin failed, and did NOT carry out this request. Try again, and use your fallback if it fails twice. " +
			"Its log has the cause."
	}
	return explained
}
