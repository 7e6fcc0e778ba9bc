package pa

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"
)

const (
	maxSynthesisBytes = 16 << 20
	// pipeGrace bounds the wait for a program that has exited but left a child holding its output.
	pipeGrace = time.Second
)

// espeak is given no -m, so it reads SSML tags out as words. "-b 1" says that the text is UTF-8.
var espeak = synthesizer{"espeak-ng", "-v", "{language}", "-s", "180", "-b", "1", "--stdin", "--stdout"}

// languageTag admits nothing that a program could take for an option or a path.
var languageTag = regexp.MustCompile(`^[A-Za-z]{2,8}(-[A-Za-z0-9]{1,8}){0,4}$`)

// A synthesizer is a program and its arguments.
type synthesizer []string

func newSynthesizer(command []string) (synthesizer, error) {
	if len(command) == 0 {
		return espeak, nil
	}
	if strings.TrimSpace(command[0]) == "" {
		return nil, errors.New("the speech command names no program: put it first, then each argument")
	}
	return slices.Clone(command), nil
}

// name is all that errors say of the command. Its arguments may hold a key,
// and what it prints may repeat that or the announcement.
func (s synthesizer) name() string {
	return fmt.Sprintf("the synthesizer %q", filepath.Base(strings.Fields(s[0])[0]))
}

// synthesize returns the utterance in µ-law.
func (s synthesizer) synthesize(ctx context.Context, u utterance) ([]byte, error) {
	if !languageTag.MatchString(u.language) {
		return nil, errors.New(`the message's language is not a tag such as "en"`)
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	output := &cappedBuffer{limit: maxSynthesisBytes, overflow: func() {
		stop(fmt.Errorf("%s wrote over %d MiB", s.name(), maxSynthesisBytes>>20))
	}}

	cmd := exec.CommandContext(ctx, s[0])
	for _, arg := range s[1:] {
		cmd.Args = append(cmd.Args, strings.ReplaceAll(arg, "{language}", u.language))
	}
	cmd.Stdin = strings.NewReader(sanitizeText(u.text) + "\n")
	cmd.Stdout = output
	cmd.WaitDelay = pipeGrace
	killWithChildren(cmd)

	err := cmd.Run()
	switch {
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case errors.Is(err, exec.ErrNotFound) || errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%s is not installed", s.name())
	case err != nil && !errors.Is(err, exec.ErrWaitDelay):
		return nil, fmt.Errorf("%s failed in the language %q (%w)", s.name(), u.language, err)
	}
	sound, err := decodeWAV(output.data)
	if err != nil {
		return nil, fmt.Errorf("the output of %s is unusable (%w)", s.name(), err)
	}
	return sound, nil
}

// sanitizeText removes what a synthesizer would obey instead of reading out.
// espeak-ng takes [[...]] as phonemes and a control character as the start of a
// command, such as one to turn the volume off, and neither can be disabled.
func sanitizeText(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == '[':
			return '('
		case r == ']':
			return ')'
		case unicode.IsControl(r):
			return ' '
		default:
			return r
		}
	}, text)
}

// A cappedBuffer collects output, and calls overflow instead of growing past limit.
type cappedBuffer struct {
	data     []byte
	limit    int
	overflow func()
}

func (b *cappedBuffer) Write(p []byte) (int, error) {
	if len(b.data)+len(p) > b.limit {
		b.overflow()
		return 0, errors.New("too much output")
	}
	b.data = append(b.data, p...)
	return len(p), nil
}
