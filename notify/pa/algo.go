package pa

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/md5"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/notify"
)

const (
	algoStart = "/api/controls/tone/start"
	algoStop  = "/api/controls/tone/stop"
	// algoStopTimeout is short, since a more urgent page is waiting.
	algoStopTimeout = time.Second
	// algoMaxClockSkew is the clock difference beyond which a refused request is signed again with the device's time.
	algoMaxClockSkew = 5 * time.Second
)

// An algoOutput has an Algo device play announcements that are stored on it.
type algoOutput struct {
	webDevice
	files    storedFiles
	length   time.Duration
	password string
	clock    clock.Clock
}

func (c *Channel) newAlgo(s Speaker) (output, error) {
	web, err := newWebDevice(s, "Algo device", "http://10.0.4.20")
	if err != nil {
		return nil, err
	}
	files, err := newStoredFiles(s.Files)
	if err != nil {
		return nil, err
	}
	if s.FileLength < time.Second || s.FileLength > maxPhraseDuration {
		return nil, errors.New(`it needs to know how long its longest file plays: set file_length from "1s" to "2m"`)
	}
	if missing := files.missingActions(); len(missing) > 0 {
		c.warn(s, "it cannot announce what it has no file for: add files for "+strings.Join(missing, ", "))
	}
	return &algoOutput{webDevice: web, files: files, length: s.FileLength, password: s.Password, clock: c.clock}, nil
}

func (o *algoOutput) play(ctx context.Context, m notify.Message) *notify.Failure {
	paths, incomplete := o.files.choose(m.Content)
	for i, path := range paths {
		failure := o.playFile(ctx, path)
		if failure != nil && i > 0 && !failure.Cause.Temporary() {
			return fail(notify.PartlySpoken, "%s did not play: %s", path, failure.Detail)
		}
		if failure != nil {
			return failure
		}
	}
	return incomplete
}

// playFile keeps the device busy for as long as the file may be playing.
func (o *algoOutput) playFile(ctx context.Context, path string) *notify.Failure {
	type request struct {
		Path string `json:"path"`
		Loop *bool  `json:"loop,omitempty"`
	}
	post := func(ctx context.Context, timeout time.Duration, action string, r request) *notify.Failure {
		ctx, cancel := context.WithTimeout(ctx, timeout)
		defer cancel()
		body, _ := json.Marshal(r) // it always encodes
		return o.post(ctx, action, body)
	}
	failure := post(ctx, o.timeout, algoStart, request{Path: path, Loop: new(false)})
	if failure == nil && clock.SleepUntil(ctx, o.clock, o.clock.Now().Add(o.length)) == nil {
		return nil
	}
	if ctx.Err() == nil {
		return failure
	}
	// Even a canceled start request may have taken effect. Older firmware must be told which file to stop.
	_ = post(context.WithoutCancel(ctx), algoStopTimeout, algoStop, request{Path: path})
	return interrupted(reasonWithdrawn)
}

func (o *algoOutput) post(ctx context.Context, path string, body []byte) *notify.Failure {
	now := o.clock.Now()
	status, deviceTime, err := o.postAt(ctx, now, path, body)
	denied := status == http.StatusUnauthorized || status == http.StatusForbidden
	if denied && !deviceTime.IsZero() && deviceTime.Sub(now).Abs() > algoMaxClockSkew {
		// A speaker that has lost its time server must still be able to call a Lockdown.
		status, _, err = o.postAt(ctx, deviceTime, path, body)
	}
	if err != nil {
		return o.networkFailure(err)
	}
	return o.classifyStatus(status, statusAdvice{
		missing: "check that its RESTful API is on, and that the file is stored on it",
		denied:  "check the password, and that its RESTful API is on with standard authentication",
		refused: "check that the file is stored on it",
	})
}

// postAt signs a request as made at a certain time. It returns the device's own time, if the answer gives that.
func (o *algoOutput) postAt(ctx context.Context, at time.Time, path string, body []byte) (int, time.Time, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, o.urlFor(path), bytes.NewReader(body))
	if err != nil {
		return 0, time.Time{}, err
	}
	nonce, sum := rand.Int32(), md5.Sum(body)
	mac := hmac.New(sha256.New, []byte(o.password))
	fmt.Fprintf(mac, "POST:%s:%x:%s:%d:%d", path, sum, jsonType, at.Unix(), nonce)

	request.Header.Set("Content-Type", jsonType)
	request.Header.Set("Content-MD5", fmt.Sprintf("%x", sum))
	request.Header.Set("Date", at.UTC().Format(http.TimeFormat))
	request.Header.Set("Authorization", fmt.Sprintf("hmac admin:%d:%x", nonce, mac.Sum(nil)))
	response, err := o.client.Do(request)
	if err != nil {
		return 0, time.Time{}, err
	}
	response.Body.Close()
	deviceTime, _ := http.ParseTime(response.Header.Get("Date")) // zero if there is none
	return response.StatusCode, deviceTime, nil
}
