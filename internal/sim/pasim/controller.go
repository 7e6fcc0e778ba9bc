package pasim

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"
)

const maxRequest = 1 << 20

// An Announcement is the default body of a request to a controller.
type Announcement struct {
	ID      string `json:"id"`
	Speaker string `json:"speaker"`
	Zone    string `json:"zone"`
	// Text is the message once, and Announcement twice.
	Text         string    `json:"text"`
	Announcement string    `json:"announcement"`
	Language     string    `json:"language"`
	Priority     int       `json:"priority"`
	Drill        bool      `json:"drill"`
	Timestamp    time.Time `json:"timestamp"`
}

// A Controller is a PA controller that takes announcements by HTTP.
// It does not check their age, since a test's clock may show any date.
type Controller struct {
	secret        string
	url           string
	server        *http.Server
	announcements *history[Announcement]
}

// StartController starts a controller on a free port of 127.0.0.1.
// Unless secret is empty, it refuses requests that are not signed with it.
func StartController(secret string) (*Controller, error) {
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		return nil, fmt.Errorf("cannot start the simulated PA controller: %w", err)
	}
	c := &Controller{
		secret:        secret,
		url:           "http://" + listener.Addr().String() + "/announce",
		announcements: newHistory[Announcement](),
	}
	routes := http.NewServeMux()
	routes.HandleFunc("POST /announce", c.announce)
	c.server = &http.Server{Handler: routes, ReadTimeout: 10 * time.Second}
	go func() { _ = c.server.Serve(listener) }() // it returns on Close
	return c, nil
}

// URL returns the address to give a speaker.
func (c *Controller) URL() string {
	return c.url
}

// Close stops the controller.
func (c *Controller) Close() {
	c.server.Close()
	c.announcements.close()
}

// Announcements returns those accepted so far, in order.
func (c *Controller) Announcements() []Announcement {
	return c.announcements.all()
}

// Wait returns the nth announcement, counting from 1, once it has come.
func (c *Controller) Wait(ctx context.Context, n int) (Announcement, error) {
	return c.announcements.wait(ctx, n, func(Announcement) bool { return true })
}

func (c *Controller) announce(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxRequest))
	if err != nil {
		http.Error(w, "the body is incomplete or over 1 MiB", http.StatusRequestEntityTooLarge)
		return
	}
	if c.secret != "" && !c.verifySignature(r.Header, body) {
		http.Error(w, "the signature is missing or wrong", http.StatusUnauthorized)
		return
	}
	var announcement Announcement
	if err := json.Unmarshal(body, &announcement); err != nil || announcement.Text == "" {
		http.Error(w, `the body must be JSON with a "text"`, http.StatusBadRequest)
		return
	}
	c.announcements.add(announcement)
	w.WriteHeader(http.StatusAccepted)
}

// verifySignature follows the manual and shares no code with the sender, so that each checks the other.
func (c *Controller) verifySignature(header http.Header, body []byte) bool {
	mac := hmac.New(sha256.New, []byte(c.secret))
	fmt.Fprintf(mac, "%s.%s", header.Get("X-Tocsin-Timestamp"), body)
	want := fmt.Sprintf("sha256=%x", mac.Sum(nil))
	return hmac.Equal([]byte(header.Get("X-Tocsin-Signature")), []byte(want))
}
