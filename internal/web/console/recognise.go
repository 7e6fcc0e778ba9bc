package console

import "net/http"

// Credential returns the cookies by which Recognises would judge a request, or "" if it has none.
func (c *Console) Credential(r *http.Request) string {
	v := visit{Request: r}
	session, device := v.cookie(sessionCookie), v.cookie(deviceCookie)
	if session == "" && device == "" {
		return ""
	}
	return "cookies " + session + " " + device
}

// Recognises reports whether a request comes from a browser that staff use.
func (c *Console) Recognises(r *http.Request) bool {
	v := visit{Request: r}
	// The page will meet any error too, and log it.
	known, _ := c.Accounts.Recognises(v.cookie(sessionCookie), v.cookie(deviceCookie))
	return known
}
