package api

import (
	"encoding/json"
	"errors"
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

func (s *server) problem(operation string, err error) *Problem {
	if status := usererr.ReasonOf(err).Status(); status != 0 {
		return newProblem(status, err.Error())
	}
	s.Log.Error("request failed", "operation", operation, "error", err)
	if errors.Is(err, db.ErrDiskFull) {
		return newProblem(http.StatusInsufficientStorage,
			"Tocsin did NOT carry out this request: "+db.ErrDiskFull.Error()+"; use your fallback")
	}
	return newProblem(http.StatusInternalServerError,
		"Tocsin failed, and did NOT carry out this request: try again, and use your fallback if it fails twice; its log has the cause")
}

func notFound(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", problemType)
	w.WriteHeader(http.StatusNotFound)
	problem := newProblem(http.StatusNotFound, "there is no "+r.Method+" route at this path: see "+Prefix+"/openapi.json")
	_ = json.NewEncoder(w).Encode(problem) // fails only if the client has disconnected
}
