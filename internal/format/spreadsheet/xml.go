package spreadsheet

import (
	"bufio"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
)

var errLongText = fmt.Errorf("a cell of the workbook is over the limit of %d KiB: shorten it", MaxCellSize>>10)

// An xmlReader walks the XML of one part of a workbook, in bounded memory.
type xmlReader struct {
	decoder *xml.Decoder
	input   *tokenLimitReader
	depth   int
}

func newXMLReader(part *stream) *xmlReader {
	input := &tokenLimitReader{Reader: bufio.NewReaderSize(part, bufferSize)}
	return &xmlReader{decoder: xml.NewDecoder(input), input: input}
}

// A tokenLimitReader limits the size of one XML token, which encoding/xml would buffer at any size.
type tokenLimitReader struct {
	*bufio.Reader
	tokenSize int
}

func (t *tokenLimitReader) ReadByte() (byte, error) {
	if t.tokenSize++; t.tokenSize > MaxRowSize {
		return 0, errLongText
	}
	return t.Reader.ReadByte()
}

// token returns the next token, and io.EOF only when every element has been closed.
func (m *xmlReader) token() (xml.Token, error) {
	m.input.tokenSize = 0
	token, err := m.decoder.RawToken()
	if err != nil {
		var syntax *xml.SyntaxError
		if errors.As(err, &syntax) || errors.Is(err, io.EOF) && m.depth != 0 {
			return nil, damagedError(err)
		}
		return nil, err
	}
	switch token.(type) {
	case xml.StartElement:
		m.depth++
	case xml.EndElement:
		if m.depth--; m.depth < 0 {
			return nil, damagedError(errors.New("unbalanced XML"))
		}
	}
	return token, nil
}

// nextElement returns the next element, at any level, within the one that was opened at depth.
func (m *xmlReader) nextElement(depth int) (element xml.StartElement, found bool, err error) {
	for m.depth >= depth {
		token, err := m.token()
		if err != nil {
			return xml.StartElement{}, false, err
		}
		if element, ok := token.(xml.StartElement); ok {
			return element, true, nil
		}
	}
	return xml.StartElement{}, false, nil
}

// each visits every element within the one that was just opened, or in the whole part.
func (m *xmlReader) each(visit func(xml.StartElement) error) error {
	for depth := m.depth; ; {
		element, found, err := m.nextElement(depth)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if !found {
			return err
		}
		if err := visit(element); err != nil {
			return err
		}
	}
}

// appendText reads the text of the element that was just opened.
func (m *xmlReader) appendText(text []byte) ([]byte, error) {
	for depth := m.depth; m.depth >= depth; {
		token, err := m.token()
		if err != nil {
			return nil, err
		}
		if data, ok := token.(xml.CharData); ok {
			text = append(text, data...)
		}
		if len(text) > MaxCellSize {
			return nil, errLongText
		}
	}
	return text, nil
}

// appendString reads a string element, joining its runs of differently styled text.
func (m *xmlReader) appendString(text []byte) ([]byte, error) {
	err := m.each(func(element xml.StartElement) (err error) {
		switch element.Name.Local {
		case "t":
			text, err = m.appendText(text)
		case "rPh": // a guide to pronunciation, not part of the text
			_, err = m.appendText(nil)
		}
		return err
	})
	return text, err
}

var characterEscape = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

// unescape undoes a workbook's escapes, such as _x000D_ for a carriage return.
func unescape(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	return characterEscape.ReplaceAllStringFunc(text, func(escape string) string {
		code, _ := strconv.ParseUint(escape[2:6], 16, 16) // the pattern allows only hex
		return string(rune(code))
	})
}

func attribute(element xml.StartElement, name string) string {
	for _, attr := range element.Attr {
		if attr.Name.Local == name {
			return attr.Value
		}
	}
	return ""
}
