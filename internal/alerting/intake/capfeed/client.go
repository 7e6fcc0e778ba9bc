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

var (
	errOtherHost = errors.New("it leads away from the feed's own host, so it was not followed")
	errForbidden = errors.New("the server answered 403 Forbidden")
)

// A feedClient fetches from a feed's server, and refuses to contact any other host.
type feedClient struct {
	feed      *url.URL
	userAgent string
	http      *http.Client
}

func newFeedClient(settings config.CAPFeed) (*feedClient, error) {
	feed, err := url.Parse(settings.URL)
	if err != nil {
		return nil, withoutURL(err)
	}
	c := &feedClient{feed: feed, userAgent: settings.UserAgent}
	c.http = &http.Client{
		Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, MaxIdleConnsPerHost: maxParallelFetches, IdleConnTimeout: time.Minute,
		},
		Timeout: requestTimeout,
		CheckRedirect: func(next *http.Request, earlier []*http.Request) error {
			if len(earlier) > maxRedirects {
				return errors.New("it redirects too many times")
			}
			if !c.isSameHost(next.URL) {
				return errOtherHost
			}
			return nil
		},
	}
	return c, nil
}

// isSameHost reports whether a link has the feed's host and port, and is at least as secure as the feed.
func (c *feedClient) isSameHost(link *url.URL) bool {
	return strings.EqualFold(link.Host, c.feed.Host) && (link.Scheme == c.feed.Scheme || link.Scheme == "https")
}

// validators are the HTTP cache validators for a conditional request.
type validators struct {
	etag, lastModified string
}

type fetchResult struct {
	body       []byte
	unchanged  bool
	validators validators
	header     http.Header
}

// get reads at most one byte past limit, which is enough for the parser to reject the body.
func (c *feedClient) get(ctx context.Context, link *url.URL, known validators, limit int64) (fetchResult, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, link.String(), nil)
	if err != nil {
		return fetchResult{}, withoutURL(err)
	}
	request.Header.Set("User-Agent", c.userAgent)
	request.Header.Set("Accept", "application/cap+xml, application/xml;q=0.8, */*;q=0.1")
	if link == c.feed {
		request.Header.Set("Accept", "application/atom+xml, application/rss+xml, application/xml;q=0.8, */*;q=0.1")
	}
	if known.etag != "" {
		request.Header.Set("If-None-Match", known.etag)
	}
	if known.lastModified != "" {
		request.Header.Set("If-Modified-Since", known.lastModified)
	}
	response, err := c.http.Do(request)
	if err != nil {
		return fetchResult{}, withoutURL(err)
	}
	defer response.Body.Close()

	latest := validators{response.Header.Get("ETag"), response.Header.Get("Last-Modified")}
	p := fetchResult{header: response.Header, validators: latest}
	switch {
	case response.StatusCode == http.StatusNotModified && known != (validators{}):
		p.unchanged = true
	case response.StatusCode == http.StatusOK:
		p.body, err = io.ReadAll(io.LimitReader(response.Body, limit+1))
	case response.StatusCode == http.StatusForbidden:
		err = errForbidden
	default:
		err = fmt.Errorf("the server answered %d %s", response.StatusCode, http.StatusText(response.StatusCode))
	}
	return p, err
}

// retryAfter returns the delay from the Retry-After header. It is zero or negative if there is none.
func (p fetchResult) retryAfter(now time.Time) time.Duration {
	asked := p.header.Get("Retry-After")
	if until, err := http.ParseTime(asked); err == nil {
		return until.Sub(now)
	}
	seconds, _ := strconv.ParseInt(asked, 10, 32) // 0 if it did not ask
	return time.Duration(seconds) * time.Second
}

// withoutURL strips the URL from an error, because a feed's URL may contain a key.
func withoutURL(err error) error {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		return wrapped.Err
	}
	return err
}
