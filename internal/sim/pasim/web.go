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
	orders   *history[string]
}

// NewAlgo returns a speaker that holds these files, and tells the time by its own clock.
func NewAlgo(password string, own clock.Clock, files ...string) *Algo {
	return &Algo{password: password, files: files, clock: own, orders: newHistory[string]()}
}

// Orders returns those obeyed so far, such as "start lockdown.wav".
func (a *Algo) Orders() []string { return a.orders.all() }

// Wait returns the nth order, counting from 1, once it has come.
func (a *Algo) Wait(ctx context.Context, n int) (string, error) {
	return a.orders.wait(ctx, n, func(string) bool { return true })
}

func (a *Algo) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Date", a.clock.Now().UTC().Format(http.TimeFormat))
	body, _ := io.ReadAll(io.LimitReader(r.Body, maxRequest)) // a short body fails the next check
	var order struct {
		Path string
		Loop *bool
	}
	verb, known := strings.CutPrefix(r.URL.Path, "/api/controls/tone/")
	switch {
	case !a.signed(r, body):
		w.WriteHeader(http.StatusForbidden)
	case r.Method != http.MethodPost || !known || verb != "start" && verb != "stop":
		w.WriteHeader(http.StatusNotFound)
	case json.Unmarshal(body, &order) != nil || !slices.Contains(a.files, order.Path) || verb == "start" && order.Loop == nil:
		w.WriteHeader(http.StatusBadRequest)
	case verb == "start" && *order.Loop:
		a.orders.add("loop " + order.Path)
	default:
		a.orders.add(verb + " " + order.Path)
	}
}

func (a *Algo) signed(r *http.Request, body []byte) bool {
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
	login   login
	playing sync.Mutex
	sounds  *history[Transmission]
}

// A Transmission is the µ-law audio of one request.
type Transmission struct {
	Audio []byte
	// Ended is set once the request is over, and Whole if all that it promised came.
	Ended, Whole bool
}

// NewAxis returns a speaker with one user.
func NewAxis(username, password string) *Axis {
	return &Axis{login: newLogin(username, password), sounds: newHistory[Transmission]()}
}

// WaitStart returns once the nth transmission, counting from 1, has been let in.
func (a *Axis) WaitStart(ctx context.Context, n int) error {
	_, err := a.sounds.wait(ctx, n, func(Transmission) bool { return true })
	return err
}

// Wait returns the nth transmission, counting from 1, once it has ended.
func (a *Axis) Wait(ctx context.Context, n int) (Transmission, error) {
	return a.sounds.wait(ctx, n, func(t Transmission) bool { return t.Ended })
}

func (a *Axis) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	username, password, _ := r.BasicAuth()
	switch {
	case r.TLS != nil && (username != a.login.username || password != a.login.password):
		w.Header().Set("WWW-Authenticate", `Basic realm="simulator"`)
		w.WriteHeader(http.StatusUnauthorized)
	case r.TLS == nil && !a.login.accepts(r.Method, r.RequestURI, r.Header.Get("Authorization")):
		w.Header().Set("WWW-Authenticate", a.login.challenge())
		w.WriteHeader(http.StatusUnauthorized)
	case r.URL.Path != "/axis-cgi/audio/transmit.cgi":
		w.WriteHeader(http.StatusNotFound)
	case r.Method != http.MethodPost || r.Header.Get("Content-Type") != "audio/basic" || r.ContentLength <= 0:
		w.WriteHeader(http.StatusBadRequest)
	default:
		a.playing.Lock()
		defer a.playing.Unlock()
		a.sounds.add(Transmission{})
		sound, err := io.ReadAll(io.LimitReader(r.Body, maxAudio))
		a.sounds.replaceLast(Transmission{Audio: sound, Ended: true, Whole: err == nil})
	}
}
