package capfeed

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/config"
)

const (
	requestTimeout = 15 * time.Second
	maxRedirects   = 5
)

var errElsewhere = errors.New("it leads away from the feed's own host, so it was not followed")

// A host is a feed's server, and the only one that its poller will contact.
type host struct {
	feed      *url.URL
	userAgent string
	client    *http.Client
}

func newHost(settings config.CAPFeed) (*host, error) {
	feed, err := url.Parse(settings.URL)
	if err != nil {
		return nil, withoutURL(err)
	}
	h := &host{feed: feed, userAgent: settings.UserAgent}
	h.client = &http.Client{
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, MaxIdleConnsPerHost: linksAtOnce, IdleConnTimeout: time.Minute},
		Timeout:   requestTimeout,
		CheckRedirect: func(next *http.Request, earlier []*http.Request) error {
			if len(earlier) > maxRedirects {
				return errors.New("it redirects too many times")
			}
			if !h.owns(next.URL) {
				return errElsewhere
			}
			return nil
		},
	}
	return h, nil
}

// owns reports whether a link is to the feed's own host and port, and is no less secure than the feed.
func (h *host) owns(link *url.URL) bool {
	return strings.EqualFold(link.Host, h.feed.Host) && (link.Scheme == h.feed.Scheme || link.Scheme == "https")
}

// validators are what lets a server answer "not modified".
type validators struct {
	etag, lastModified string
}

type page struct {
	body       []byte
	unchanged  bool
	validators validators
	header     http.Header
}

// get reads at most one byte past limit, which is enough for the parser to refuse it.
func (h *host) get(ctx context.Context, link *url.URL, known validators, limit int64) (page, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, link.String(), nil)
	if err != nil {
		return page{}, withoutURL(err)
	}
	request.Header.Set("User-Agent", h.userAgent)
	request.Header.Set("Accept", "application/cap+xml, application/xml;q=0.8, */*;q=0.1")
	if link == h.feed {
		request.Header.Set("Accept", "application/atom+xml, application/rss+xml, application/xml;q=0.8, */*;q=0.1")
	}
	if known.etag != "" {
		request.Header.Set("If-None-Match", known.etag)
	}
	if known.lastModified != "" {
		request.Header.Set("If-Modified-Since", known.lastModified)
	}
	response, err := h.client.Do(request)
	if err != nil {
		return page{}, withoutURL(err)
	}
	defer response.Body.Close()

	p := page{header: response.Header, validators: validators{response.Header.Get("ETag"), response.Header.Get("Last-Modified")}}
	switch {
	case response.StatusCode == http.StatusNotModified && known != (validators{}):
		p.unchanged = true
	case response.StatusCode == http.StatusOK:
		p.body, err = io.ReadAll(io.LimitReader(response.Body, limit+1))
	default:
		err = fmt.Errorf("the server answered %d %s", response.StatusCode, http.StatusText(response.StatusCode))
	}
	return p, err
}

// retryAfter returns how long the server asked to be left alone, or no more than 0.
func (p page) retryAfter(now time.Time) time.Duration {
	asked := p.header.Get("Retry-After")
	if until, err := http.ParseTime(asked); err == nil {
		return until.Sub(now)
	}
	seconds, _ := strconv.ParseInt(asked, 10, 32) // 0 if it did not ask
	return time.Duration(seconds) * time.Second
}

// withoutURL keeps a key in a feed's address out of the log.
func withoutURL(err error) error {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		return wrapped.Err
	}
	return err
}
