function text = placeStatement(name, tokens, options)
%PLACESTATEMENT The statement for rarenet.Net.addPlace.
  given = rarenet.internal.named(options, struct('capacity', [], 'type', ''));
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
end
