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
	sessionCookie = "tocsin_session"
	deviceCookie  = "tocsin_device"
	errandCookie  = "tocsin_errand"
	noticeCookie  = "tocsin_notice"
)

// secure is false only where there is no TLS to be had: on this machine, or at a site with none.
func (v *visit) secure() bool {
	if v.TLS != nil || v.Header.Get("X-Forwarded-Proto") == "https" {
		return true
	}
	host := (&url.URL{Host: v.Host}).Hostname()
	local := host == "localhost" || net.ParseIP(host).IsLoopback()
	// A proxy may hide both its scheme and its name, but the browser's Origin has them.
	return strings.HasPrefix(v.Header.Get("Origin"), "https:") || !local && strings.HasPrefix(v.console.Config.PublicURL, "https:")
}

// setCookie with no lifetime deletes the cookie.
func (v *visit) setCookie(name, value string, lifetime time.Duration) {
	cookie := &http.Cookie{
		Name:     name,
		Value:    url.QueryEscape(value),
		Path:     "/",
		MaxAge:   int(lifetime.Seconds()),
		HttpOnly: true,
		Secure:   v.secure(),
		SameSite: http.SameSiteLaxMode, // not Strict: a director follows a link from a text
	}
	if lifetime == 0 {
		cookie.MaxAge = -1
	}
	http.SetCookie(v.w, cookie)
}

func (v *visit) cookie(name string) string {
	cookie, err := v.Cookie(name)
	if err != nil {
		return ""
	}
	value, _ := url.QueryUnescape(cookie.Value) // a damaged one reads as none
	return value
}

func (v *visit) redirect(to next) {
	const longestNotice = 1000 // bytes, which leaves room for escaping
	if to.notice != "" {
		v.setCookie(noticeCookie, strings.ToValidUTF8(to.notice[:min(len(to.notice), longestNotice)], ""), time.Minute)
	}
	http.Redirect(v.w, v.Request, to.path, http.StatusSeeOther)
}

const warningMark = "!"

// warning marks a notice that must not look like good news.
func warning(notice string) string {
	if notice == "" {
		return ""
	}
	return warningMark + notice
}

// takeNotice returns what the last action had to say, once.
func (v *visit) takeNotice() (notice string, warns bool) {
	if notice = v.cookie(noticeCookie); notice == "" || v.polling() {
		return "", false
	}
	v.setCookie(noticeCookie, "", 0)
	return strings.CutPrefix(notice, warningMark)
}

// network returns where a request came from. Package front has already seen through any trusted proxy.
func (v *visit) network() string {
	peer, _ := netip.ParseAddrPort(v.RemoteAddr)
	address := peer.Addr().Unmap()
	if subnet, err := address.Prefix(64); err == nil { // one IPv6 customer has all of it
		return subnet.String()
	}
	return address.String()
}
