function text = placeStatement(name, tokens, options)
%PLACESTATEMENT The statement for rarenet.Net.addPlace.
  given = rarenet.internal.named(options, struct('capacity', [], 'type', '', 'order', ''));
  text = ['place ' rarenet.internal.quoted(name)];
  if isempty(given.type)
    text = [text ' = ' rarenet.internal.expression(tokens)];
  else
    text = [text ' : ' rarenet.internal.quoted(given.type)];
    if ~isempty(tokens) && ~isequal(tokens, 0)
      text = [text ' = ' rarenet.internal.text(tokens) newline()];
    end
  end
  if ~isempty(given.capacity)
    text = [text ' capacity ' rarenet.internal.expression(given.capacity)];
  end
  if ~isempty(given.order)
    order = rarenet.internal.text(given.order);
    if ~any(strcmp(order, {'fifo', 'lifo', 'random'}))
      error('rarenet:argument', 'the order must be fifo, lifo or random, but it is ''%s''', order);
    end
    text = [text ' order ' order];
  end
end
