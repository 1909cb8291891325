function assertFails(action, kind, words)
%ASSERTFAILS A function raises the error rarenet:KIND, with WORDS in its message.
  try
    action();
  catch failure
    if ~strcmp(failure.identifier, ['rarenet:' kind]) || isempty(strfind(failure.message, words))
      error('expected rarenet:%s with "%s", but got %s: %s', kind, words, failure.identifier, failure.message);
    end
    return
  end
  error('%s did not fail', func2str(action));
end
