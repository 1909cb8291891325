# make PKG_CONFIG_PATH=<where rarenet is installed>/lib/pkgconfig
CFLAGS ?= -O2 -Wall -Wextra -Werror
RARENET = PKG_CONFIG_PATH='$(PKG_CONFIG_PATH)' pkg-config rarenet
LIBDIR = $(shell $(RARENET) --variable=libdir)

all: workshop workshop-static

workshop: model.o backend.o
	$(CC) $(LDFLAGS) -o $@ $^ $(shell $(RARENET) --libs) -Wl,-rpath,$(LIBDIR)

workshop-static: model.o backend.o
	$(CC) $(LDFLAGS) -o $@ $^ $(LIBDIR)/librarenet.a $(filter-out -lrarenet,$(shell $(RARENET) --static --libs))

%.o: %.c tool.h
	$(CC) -std=c99 $(CFLAGS) $(shell $(RARENET) --cflags) -c -o $@ $<

clean:
	rm -f workshop workshop-static *.o

.PHONY: all clean
