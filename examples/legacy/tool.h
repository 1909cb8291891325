/* The modelling interface of an older tool: a model is C code that reads the current marking through mark(). */
#ifndef TOOL_H
#define TOOL_H

typedef int (*guard_function)(void);
typedef double (*real_function)(void);

/* The tool provides these. */
void place(const char *name, int tokens);
void transition(const char *name, real_function rate, guard_function guard); /* the guard may be NULL */
void input_arc(const char *transition_name, const char *place_name);
void output_arc(const char *transition_name, const char *place_name);
void expected(const char *label, real_function reward); /* prints the long-run mean */
int mark(const char *place_name);

/* The model provides these. */
void define_net(void);
void evaluate(void);

#endif
