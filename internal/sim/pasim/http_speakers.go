package pasim

import (
	"context"
	"crypto/hmac"
	"crypto/md5"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/tocsin/tocsin/internal/platform/clock"
)

// An Algo is the RESTful API of an Algo speaker. Serve it with httptest.
type Algo struct {
	password string
	files    []string
	clock    clock.Clock
	commands *history[string]
}

// NewAlgo returns a speaker that holds these files, and tells the time by its own clock.
func NewAlgo(password string, deviceClock clock.Clock, files ...string) *Algo {
	return &Algo{password: password, files: files, clock: deviceClock, commands: newHistory[string]()}
}

// Commands returns the commands accepted so far, such as "start lockdown.wav".
func (a *Algo) Commands() []string { return a.commands.all() }

// Wait waits for the nth command, counting from 1, and returns it.
func (a *Algo) Wait(ctx context.Context, n int) (string, error) {
	return a.commands.wait(ctx, n, func(string) bool { return true })
}

func (a *Algo) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Date", a.clock.Now().UTC().Format(http.TimeFormat))
	body, _ := io.ReadAll(io.LimitReader(r.Body, maxRequest)) // a short body fails the next check
	var command struct {
		Path string
		Loop *bool
	}
	verb, known := strings.CutPrefix(r.URL.Path, "/api/controls/tone/")
	switch {
	case !a.verifySignature(r, body):
		w.WriteHeader(http.StatusForbidden)
	case r.Method != http.MethodPost || !known || verb != "start" && verb != "stop":
		w.WriteHeader(http.StatusNotFound)
	case json.Unmarshal(body, &command) != nil || !slices.Contains(a.files, command.Path) || verb == "start" && command.Loop == nil:
		w.WriteHeader(http.StatusBadRequest)
	case verb == "start" && *command.Loop:
		a.commands.add("loop " + command.Path)
	default:
		a.commands.add(verb + " " + command.Path)
	}
}

func (a *Algo) verifySignature(r *http.Request, body []byte) bool {
	date, err := http.ParseTime(r.Header.Get("Date"))
	parts := strings.Split(r.Header.Get("Authorization"), ":")
	if err != nil || date.Sub(a.clock.Now()).Abs().Seconds() >= 30 || len(parts) != 3 || parts[0] != "hmac admin" {
		return false
	}
	sum := r.Header.Get("Content-MD5")
	mac := hmac.New(sha256.New, []byte(a.password))
	mac.Write([]byte(strings.Join([]string{
		r.Method, r.URL.Path, sum, r.Header.Get("Content-Type"), fmt.Sprint(date.Unix()), parts[1],
	}, ":")))
	return sum == fmt.Sprintf("%x", md5.Sum(body)) && parts[2] == fmt.Sprintf("%x", mac.Sum(nil))
}

// An Axis is the live audio input of an Axis speaker. Serve it with httptest.
// It wants Basic authentication over https and Digest otherwise, and makes a second sender wait.
type Axis struct {
	auth          digestAuth
	playing       sync.Mutex
	transmissions *history[Transmission]
}

// A Transmission is the µ-law audio of one request.
type Transmission struct {
	Audio []byte
	// Ended is set once the request is over. The other flag is set if the whole body arrived.
	Ended, Complete bool
}

// NewAxis returns a speaker with one user.
func NewAxis(username, password string) *Axis {
	return &Axis{auth: newDigestAuth(username, password), transmissions: newHistory[Transmission]()}
}

// WaitStart returns once the nth transmission, counting from 1, has been accepted.
func (a *Axis) WaitStart(ctx context.Context, n int) error {
	_, err := a.transmissions.wait(ctx, n, func(Transmission) bool { return true })
	return err
}

// Wait returns the nth transmission, counting from 1, once it has ended.
func (a *Axis) Wait(ctx context.Context, n int) (Transmission, error) {
	return a.transmissions.wait(ctx, n, func(t Transmission) bool { return t.Ended })
}

func (a *Axis) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	username, password, _ := r.BasicAuth()
	switch {
	case r.TLS != nil && (username != a.auth.username || password != a.auth.password):
		w.Header().Set("WWW-Authenticate", `Basic realm="simulator"`)
		w.WriteHeader(http.StatusUnauthorized)
	case r.TLS == nil && !a.auth.accepts(r.Method, r.RequestURI, r.Header.Get("Authorization")):
		w.Header().Set("WWW-Authenticate", a.auth.challenge())
		w.WriteHeader(http.StatusUnauthorized)
	case r.URL.Path != "/axis-cgi/audio/transmit.cgi":
		w.WriteHeader(http.StatusNotFound)
	case r.Method != http.MethodPost || r.Header.Get("Content-Type") != "audio/basic" || r.ContentLength <= 0:
		w.WriteHeader(http.StatusBadRequest)
	default:
		a.playing.Lock()
		defer a.playing.Unlock()
		a.transmissions.add(Transmission{})
		sound, err := io.ReadAll(io.LimitReader(r.Body, maxAudio))
		a.transmissions.replaceLast(Transmission{Audio: sound, Ended: true, Complete: err == nil})
	}
}
