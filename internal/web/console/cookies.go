package console

import (
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"
)

const (
	sessionCookie   = "tocsin_session"
	deviceCookie    = "tocsin_device"
	oidcLoginCookie = "tocsin_errand" // the released name, which a sign-in in progress during an upgrade still uses
	noticeCookie    = "tocsin_notice"
)

// secure reports whether cookies get the Secure flag. It is false only on loopback or at a site with no TLS.
func (r *pageRequest) secure() bool {
	if r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https" {
		return true
	}
	host := (&url.URL{Host: r.Host}).Hostname()
	local := host == "localhost" || net.ParseIP(host).IsLoopback()
	// A proxy may hide both its scheme and its name, but the browser's Origin has them.
	return strings.HasPrefix(r.Header.Get("Origin"), "https:") || !local && strings.HasPrefix(r.console.Config.PublicURL, "https:")
}

// setCookie with no lifetime deletes the cookie.
func (r *pageRequest) setCookie(name, value string, lifetime time.Duration) {
	cookie := &http.Cookie{
		Name:     name,
		Value:    url.QueryEscape(value),
		Path:     "/",
		MaxAge:   int(lifetime.Seconds()),
		HttpOnly: true,
		Secure:   r.secure(),
		SameSite: http.SameSiteLaxMode, // not Strict: a director follows a link from a text
	}
	if lifetime == 0 {
		cookie.MaxAge = -1
	}
	http.SetCookie(r.w, cookie)
}

func (r *pageRequest) cookie(name string) string {
	cookie, err := r.Cookie(name)
	if err != nil {
		return ""
	}
	value, _ := url.QueryUnescape(cookie.Value) // a malformed cookie reads as empty
	return value
}

func (r *pageRequest) redirect(to nextPage) {
	const maxNotice = 1000 // bytes, which leaves room for escaping
	if to.notice != "" {
		r.setCookie(noticeCookie, strings.ToValidUTF8(to.notice[:min(len(to.notice), maxNotice)], ""), time.Minute)
	}
	http.Redirect(r.w, r.Request, to.path, http.StatusSeeOther)
}

const warningPrefix = "!"

// warning marks a notice that must not look like good news.
func warning(notice string) string {
	if notice == "" {
		return ""
	}
	return warningPrefix + notice
}

// takeNotice returns the flash message from the last action, and clears it.
func (r *pageRequest) takeNotice() (notice string, isWarning bool) {
	if notice = r.cookie(noticeCookie); notice == "" || r.polling() {
		return "", false
	}
	r.setCookie(noticeCookie, "", 0)
	return strings.CutPrefix(notice, warningPrefix)
}

// network returns where a request came from. Package server has already resolved any trusted proxy.
func (r *pageRequest) network() string {
	peer, _ := netip.ParseAddrPort(r.RemoteAddr)
	address := peer.Addr().Unmap()
	if subnet, err := address.Prefix(64); err == nil { // one IPv6 customer has a whole /64
		return subnet.String()
	}
	return address.String()
}
