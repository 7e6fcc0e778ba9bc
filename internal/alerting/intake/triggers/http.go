package triggers

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/tocsin/tocsin/internal/alerting/intake"
)

// Path is where triggers are fired, as a pattern for a mux.
const Path = "/triggers/{name}"

var statuses = map[intake.Outcome]int{
	intake.Sent:    http.StatusCreated,
	intake.Offered: http.StatusAccepted,
	intake.Unclear: http.StatusUnprocessableEntity,
}

// ServeHTTP fires the trigger that a POST names.
func (s *Service) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	if r.Method != http.MethodPost {
		w.Header().Set("Allow", http.MethodPost)
		writeProblem(w, http.StatusMethodNotAllowed, "nothing was fired, since link previews and scanners send GET: use POST")
		return
	}
	trigger, err := s.Authenticate(r.Context(), r.PathValue("name"), secretOf(r))
	if err != nil {
		w.Header().Set("WWW-Authenticate", `Basic realm="triggers"`)
		writeProblem(w, http.StatusUnauthorized, err.Error())
		return
	}
	message, oversized := messageOf(r)
	arrival, err := trigger.Fire(r.Context(), message)
	switch status := statuses[arrival.Outcome]; {
	case err != nil:
		explained := Explain(r.Context(), err)
		writeProblem(w, explained.Reason.Status(), explained.Message)
	case arrival.Outcome == intake.Unclear:
		if oversized {
			status = http.StatusRequestEntityTooLarge
		}
		writeProblem(w, status, fmt.Sprintf("%s Dispatch has been alarmed, and has the message as arrival %d.",
			arrival.Explanation, arrival.ID))
	default:
		arrival.Words = ""
		writeJSON(w, max(status, http.StatusOK), "application/json", arrival)
	}
}

func secretOf(r *http.Request) string {
	if _, password, basic := r.BasicAuth(); basic {
		return password
	}
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(token)
	}
	return r.URL.Query().Get("secret")
}

func messageOf(r *http.Request) (m Message, oversized bool) {
	raw, err := io.ReadAll(io.LimitReader(r.Body, maxFlagSearch))
	raw, readable := decompress(raw, r.Header.Get("Content-Encoding"))
	m, oversized = readBody(r.Header.Get("Content-Type"), raw[:min(len(raw), MaxText+1)]), len(raw) > MaxText
	if oversized {
		m.ReadProblem = fmt.Sprintf("The message is over the limit of %d KiB.", MaxText>>10)
		m.Test = max(m.Test, FlagInText(Decode(raw, "")))
	} else if err != nil {
		m.ReadProblem = "The message was cut short."
	}
	if !readable {
		m.ReadProblem = "The message is compressed, and cannot be unpacked: send it plain, or with gzip or deflate."
		m.Test = max(m.Test, FlagDoubtful) // a flag may be hidden in it
	}
	m.Test = max(m.Test, FlagInQuery(r.URL.RawQuery), FlagInHeaders(r.Header))
	return m, oversized
}

// writeProblem writes an RFC 9457 problem, as the API does.
func writeProblem(w http.ResponseWriter, status int, detail string) {
	type problem struct {
		Type   string `json:"type"`
		Title  string `json:"title"`
		Status int    `json:"status"`
		Detail string `json:"detail"`
	}
	writeJSON(w, status, "application/problem+json", problem{"about:blank", http.StatusText(status), status, detail})
}

func writeJSON[Body any](w http.ResponseWriter, status int, contentType string, body Body) {
	w.Header().Set("Content-Type", contentType)
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // the client has disconnected
}
