package console

import "net/http"

// Credential returns the cookies that identify a staff browser, or "" if the request has none.
func (c *Console) Credential(req *http.Request) string {
	r := pageRequest{Request: req}
	session, device := r.cookie(sessionCookie), r.cookie(deviceCookie)
	if session == "" && device == "" {
		return ""
	}
	return "cookies " + session + " " + device
}

// IsStaff reports whether a request comes from a browser that staff use.
func (c *Console) IsStaff(req *http.Request) bool {
	r := pageRequest{Request: req}
	// The page handler will hit the same error, and log it.
	known, _ := c.Accounts.Recognizes(r.cookie(sessionCookie), r.cookie(deviceCookie))
	return known
}
