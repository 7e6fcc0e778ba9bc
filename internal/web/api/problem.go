package api

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// Problem is an error in RFC 9457 form. Detail names the cause and the fix.
type Problem struct {
	Type   string `json:"type"`
	Title  string `json:"title"`
	Status int    `json:"status"`
	Detail string `json:"detail"`
}

const problemType = "application/problem+json"

func (p *Problem) Error() string { return p.Detail }

// GetStatus implements huma.StatusError.
func (p *Problem) GetStatus() int { return p.Status }

// ContentType implements huma.ContentTypeFilter.
func (p *Problem) ContentType(string) string { return problemType }

func newProblem(status int, detail string) *Problem {
	return &Problem{Type: "about:blank", Title: http.StatusText(status), Status: status, Detail: detail}
}

// Huma's own validation errors are returned in the same form as ours.
func init() {
	huma.NewError = func(status int, message string, causes ...error) huma.StatusError {
		switch status {
		case http.StatusRequestEntityTooLarge:
			return newProblem(status, fmt.Sprintf("the body is over the limit of %d KiB: shorten it", maxBody>>10))
		case http.StatusBadRequest, http.StatusUnprocessableEntity:
			detail := describeCauses(message, causes) + ": send JSON as " + Prefix + "/openapi.json describes"
			return newProblem(http.StatusUnprocessableEntity, detail)
		default:
			return newProblem(status, message)
		}
	}
}

func describeCauses(message string, causes []error) string {
	var details []string
	for _, cause := range causes {
		if detailer, ok := cause.(huma.ErrorDetailer); ok {
			details = append(details, detailer.ErrorDetail().Message+" at "+detailer.ErrorDetail().Location)
		}
	}
	if details == nil {
		return message
	}
	return strings.Join(details, "; ")
}

const howToCheck = "To find out, repeat it with the same Idempotency-Key, which cannot act twice, or look at GET " +
	Prefix + "/alerts or the console. Use your fallback if Tocsin does not answer."

func (s *server) problem(ctx context.Context, operation string, err error) *Problem {
	if usererr.ReasonOf(err) == 0 {
		s.Log.Error("request failed", "operation", operation, "error", err)
	}
	explained := db.Explain(ctx, err, howToCheck)
	return newProblem(explained.Reason.Status(), explained.Message)
}

func notFound(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", problemType)
	w.WriteHeader(http.StatusNotFound)
	problem := newProblem(http.StatusNotFound, "there is no "+r.Method+" route at this path: see "+Prefix+"/openapi.json")
	_ = json.NewEncoder(w).Encode(problem) // fails only if the client has disconnected
}
