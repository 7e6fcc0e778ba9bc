package pa

import (
	"cmp"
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

// languageTag admits nothing that a program could take for an option or a path.
var languageTag = regexp.MustCompile(`^[A-Za-z]{2,8}(-[A-Za-z0-9]{1,8}){0,4}$`)

// A synthesizer is a program that turns text into a WAV file.
type synthesizer struct {
	command []string
	// voices gives the value of "{language}" for the tags that are not passed on as they are.
	voices map[string]string
	// asciiArgument is set if the program takes its text as a last argument, in ASCII.
	asciiArgument bool
}

func (s synthesizer) installed() bool {
	_, err := exec.LookPath(s.command[0])
	return err == nil
}

func newSynthesizer(command []string) (synthesizer, error) {
	if len(command) == 0 {
		return espeak, nil
	}
	if strings.TrimSpace(command[0]) == "" {
		return synthesizer{}, errors.New("the speech command names no program: put it first, then each argument")
	}
	return synthesizer{command: slices.Clone(command)}, nil
}

// name is all that errors say of the command. Its arguments may hold a key,
// and what it prints may repeat that or the announcement.
func (s synthesizer) name() string {
	return fmt.Sprintf("the synthesizer %q", filepath.Base(strings.Fields(s.command[0])[0]))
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

	cmd := exec.CommandContext(ctx, s.command[0])
	voice := cmp.Or(s.voices[strings.ToLower(u.language)], u.language)
	for _, arg := range s.command[1:] {
		cmd.Args = append(cmd.Args, strings.ReplaceAll(arg, "{language}", voice))
	}
	if s.asciiArgument {
		cmd.Args = append(cmd.Args, sanitizeText(toASCII(u.text)))
	} else {
		cmd.Stdin = strings.NewReader(sanitizeText(u.text) + "\n")
	}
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
