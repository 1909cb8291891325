function answer = isList(value)
%ISLIST Whether a value is meant as a list: an array that is no single number, or a cell array such as {5}.
  answer = iscell(value) || ((isnumeric(value) || islogical(value)) && ~isscalar(value));
end
