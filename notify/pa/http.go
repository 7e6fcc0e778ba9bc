package pa

import (
	"bytes"
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/notify"
)

const (
	maxHeaders      = 32
	timestampHeader = "X-Tocsin-Timestamp"
	signatureHeader = "X-Tocsin-Signature"
)

// An httpOutput hands a page to a PA controller.
type httpOutput struct {
	webDevice
	method string
	header http.Header
	body   *bodyTemplate
	secret string
	clock  clock.Clock
}

func (c *Channel) newHTTP(s Speaker) (output, error) {
	web, err := newWebDevice(s, "controller", "https://pa.example.edu/page")
	if err != nil {
		return nil, err
	}
	method, contentType, err := methodAndType(s)
	if err != nil {
		return nil, err
	}
	header, err := newHeader(s.Headers)
	if err != nil {
		return nil, err
	}
	if method != http.MethodGet {
		header.Set("Content-Type", contentType)
	}
	body, err := newBodyTemplate(s, contentType)
	if err != nil {
		return nil, err
	}
	if !body.carriesText {
		c.warn(s, "its body leaves out the message, so a drill or an All Clear may sound like an emergency: "+
			"add {{.Text}} or {{.Announcement}}")
	}
	return &httpOutput{webDevice: web, method: method, header: header, body: body, secret: s.Secret, clock: c.clock}, nil
}

func methodAndType(s Speaker) (method, contentType string, err error) {
	switch method = strings.ToUpper(cmp.Or(s.Method, http.MethodPost)); method {
	case http.MethodPost, http.MethodPut, http.MethodPatch:
		return method, cmp.Or(s.ContentType, jsonType), nil
	case http.MethodGet:
		if cmp.Or(s.ContentType, formType) != formType {
			return "", "", errors.New("a GET carries a form in its query: remove content_type, or use POST")
		}
		return method, formType, nil
	default:
		return "", "", fmt.Errorf("its method is %q: use POST, PUT, PATCH or GET", s.Method)
	}
}

func newHeader(headers []Header) (http.Header, error) {
	if len(headers) > maxHeaders {
		return nil, fmt.Errorf("it has %d headers: the limit is %d", len(headers), maxHeaders)
	}
	header := make(http.Header)
	for _, h := range headers {
		switch name := http.CanonicalHeaderKey(h.Name); {
		case !httpguts.ValidHeaderFieldName(name):
			return nil, errors.New("a header's name is not usable: use only letters, digits and dashes")
		case !httpguts.ValidHeaderFieldValue(h.Value):
			return nil, fmt.Errorf("the header %s holds a line break or control character: remove it", name)
		case name == "Content-Type":
			return nil, errors.New("Content-Type decides how text is escaped: set content_type instead of the header")
		case name == "Content-Length" || name == timestampHeader || name == signatureHeader:
			return nil, fmt.Errorf("the header %s is set for each request: remove it", name)
		}
		header.Add(h.Name, h.Value)
	}
	return header, nil
}

// play makes a request for each language, since a controller would read them all with one voice.
func (o *httpOutput) play(ctx context.Context, m notify.Message) *notify.Failure {
	passages := passagesOf(m.Content)
	var refused []*notify.Failure
	for i, passage := range passages {
		single := m
		if single.Language = passage.language; len(passages) > 1 {
			single.Text = passage.text()
		}
		if i > 0 {
			single.ID += "-" + passage.language
		}
		if failure := o.sendRequest(ctx, single); failure != nil && failure.Cause.Temporary() {
			return failure
		} else if failure != nil {
			refused = append(refused, failure)
		}
	}
	switch len(refused) {
	case 0:
		return nil
	case len(passages):
		return refused[0]
	default:
		return fail(notify.PartlySpoken, "a language was refused: %s", refused[0].Detail)
	}
}

func (o *httpOutput) sendRequest(ctx context.Context, m notify.Message) *notify.Failure {
	ctx, cancel := context.WithTimeout(ctx, o.timeout)
	defer cancel()
	request, err := o.request(ctx, m)
	if err != nil {
		return fail(notify.Rejected, "cannot write the controller's request: %v", err)
	}
	response, err := o.client.Do(request)
	if err != nil {
		return o.networkFailure(err)
	}
	response.Body.Close()
	return o.classifyStatus(response.StatusCode, statusAdvice{
		missing: "check the speaker's address and zone",
		denied:  "check the speaker's secret and headers",
		refused: "check the speaker's method, content_type and body",
	})
}

func (o *httpOutput) request(ctx context.Context, m notify.Message) (*http.Request, error) {
	now := o.clock.Now()
	content, err := o.body.render(m, now)
	if err != nil {
		return nil, err
	}
	address, signed := o.url, content
	if o.method == http.MethodGet {
		address.RawQuery = strings.TrimPrefix(address.RawQuery+"&"+string(content), "&")
		content, signed = nil, []byte(address.RawQuery)
	}
	request, err := http.NewRequestWithContext(ctx, o.method, address.String(), bytes.NewReader(content))
	if err != nil {
		return nil, errors.New("its address and body do not make a URL")
	}
	request.Header = o.header.Clone()
	request.Host = cmp.Or(o.header.Get("Host"), request.Host)
	if o.secret != "" {
		timestamp := strconv.FormatInt(now.Unix(), 10)
		request.Header.Set(timestampHeader, timestamp)
		request.Header.Set(signatureHeader, sign(o.secret, timestamp, signed))
	}
	return request, nil
}

func sign(secret, timestamp string, content []byte) string {
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write([]byte(timestamp + "."))
	mac.Write(content)
	return "sha256=" + hex.EncodeToString(mac.Sum(nil))
}
