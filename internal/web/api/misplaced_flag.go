package api

import (
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tocsin/tocsin/internal/alerting/intake/triggers"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// checkNoMisplacedFlag refuses a request that acts and has a test or drill flag in its query or headers. No route reads
// one there, so what was meant as practice would go out live.
func checkNoMisplacedFlag(ctx huma.Context) error {
	if ctx.Method() == http.MethodGet || ctx.Method() == http.MethodHead {
		return nil
	}
	headers := http.Header{}
	ctx.EachHeader(headers.Add)
	var where string
	switch {
	case triggers.FlagInQuery(ctx.URL().RawQuery) != triggers.FlagOff:
		where = "the query"
	case triggers.FlagInHeaders(headers) == triggers.FlagSet: // a doubtful header may be a proxy's
		where = "a header"
	default:
		return nil
	}
	return usererr.Invalid.Errorf("nothing was done, because a test or drill flag has no effect in %s: %s",
		where, whereTheFlagBelongs(ctx.Operation().OperationID))
}

func whereTheFlagBelongs(operation string) string {
	switch operation {
	case "issueAlert", "previewAlert", "submitDraft", "previewDraft":
		return `for a drill, put "drill": true in the JSON body instead; to send nothing, use the /preview route without the flag`
	case "startCallout":
		return `for a drill, put "drill": true in the JSON body instead`
	case "submitCAP":
		return "for a test, put <status>Test</status> in the CAP message instead"
	default:
		return `this route has no test mode, so remove the flag only if you mean to act. ` +
			`To practice, start an alert or callout with "drill": true in its JSON body, and its follow-ups are drills too`
	}
}
