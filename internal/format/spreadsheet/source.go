package spreadsheet

import (
	"errors"
	"fmt"
	"io"
)

// A source is a run of bytes that can be read from its start many times.
type source struct {
	size int64
	open func() (io.ReadCloser, error)
}

func (s source) stream() (*stream, error) {
	body, err := s.open()
	if err != nil {
		return nil, damagedError(err)
	}
	return &stream{ReadCloser: body, size: s.size}, nil
}

// A stream counts the bytes that it reads, and returns io.EOF only if it has read the expected size.
type stream struct {
	io.ReadCloser
	read, size int64
}

func (s *stream) Read(p []byte) (int, error) {
	n, err := s.ReadCloser.Read(p)
	s.read += int64(n)
	switch {
	case err == nil:
		return n, nil
	case !errors.Is(err, io.EOF):
		return n, damagedError(err)
	case s.read < s.size:
		return n, damagedError(io.ErrUnexpectedEOF)
	default:
		return n, io.EOF
	}
}

// damagedError does not wrap its cause, because callers could mistake a wrapped io.EOF for a clean end.
func damagedError(cause error) error {
	return fmt.Errorf("the file is damaged or incomplete (%s): export or copy it again", cause.Error())
}
